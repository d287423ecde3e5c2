// CRC-aided successive cancellation list decoding over GF(q).
#pragma once

#include <memory>

#include "tables.h"

namespace nbpc {

constexpr int kMaxList = 1024;

struct Verdict {
  bool passed;
  float error;         // the estimated probability that the word is wrong; 1 if it did not pass
  float unlisted = 0;  // the part of that which words outside the list make up
};

class WordDecoder {
 public:
  virtual ~WordDecoder() = default;

  // `input` is [block][value]. The word is the likeliest that passes its checks, or else the likeliest.
  virtual Verdict decode(const Vec* input, Ints* word) = 0;

  // The word of one path. False if that path is impossible or fails the checks.
  virtual bool listed(int path, Ints* word) = 0;

  // Per symbol value, [block][value], `trust` times the probability that the sent word is in the list and
  // has that value. Returns what is left of 1.
  virtual Vec list_shares(float trust, Vec* shares) = 0;

  // The share of the list's probability in which each bit differs from `word`: [block][bit], lowest first.
  virtual void dissent(const Ints* word, Vec* against, Vec* along) = 0;
};

// For two paths or more. Its messages are those of SumProduct if `exact`, or else of MaxLog.
std::unique_ptr<WordDecoder> make_list_decoder(const PolarTables& code, bool exact, int list_size,
                                               bool wants_error);

}  // namespace nbpc
