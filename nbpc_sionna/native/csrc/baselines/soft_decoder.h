// What the decoders of the baseline schemes have in common.
#pragma once

#include "../buffers.h"
#include "../messages.h"

namespace nbpc::baselines {

enum Algorithm { kUncoded, kScan, kListWithDistributedCrc, kBeliefPropagation };

// baselines/decoder_options.py explains the options.
struct Settings {
  explicit Settings(Buffers& operands) {
    const auto whole = operands.next<int32_t>("decoder settings", {7});
    algorithm = setting(whole[0], kUncoded, kBeliefPropagation, "unknown decoder");
    bits = setting(whole[1], 1, algorithm == kBeliefPropagation ? 8 : 1,
                   "the decoder does not serve this field");
    size = setting(whole[2], 1, 1 << 14, "the code is too short or too long");
    exact = whole[3];
    list_size = setting(whole[4], 1, 256, "list_size must be between 1 and 256");
    inner_iterations = setting(whole[5], 1, 1000, "inner_iterations must be between 1 and 1000");
    keeps_messages = whole[6];
    q = 1 << bits, blocks = blocks_for(size);
    const auto real = operands.next<float>("decoder factors", {4});
    for (int index = 0; index < 4; ++index)
      require(0 <= real[index] && real[index] <= 1000, "bad decoder factor");
    scale = real[0], offset = real[1], input_weight = real[2], saturation = real[3];
  }

  int algorithm, bits, q, size, blocks, list_size, inner_iterations;
  bool exact, keeps_messages;
  float scale, offset, input_weight, saturation;
};

struct Call {
  int user;
  bool first, last;  // among the user's turns in a frame
};

struct Report {
  bool passed;
  int steps;  // clock cycles of a polar decoder, iterations of an LDPC decoder
};

class SoftDecoder {
 public:
  virtual ~SoftDecoder() = default;
  // `logs` is [block][piece][value]: it brings the input and takes the feedback. `word` takes the codeword.
  virtual Report decode(Call call, Vec* logs, Ints* word) = 0;
};

NBPC_INLINE Vec magnitude(Vec x) { return (Vec)((Ints)x & INT32_MAX); }
NBPC_INLINE Ints sign_of(Vec x) { return (Ints)x & INT32_MIN; }
NBPC_INLINE Vec flipped(Vec x, Ints sign) { return (Vec)((Ints)x ^ sign); }
NBPC_INLINE float sum_of_lanes(Vec x) {
  return across_lanes(x, [](Vec a, Vec b) { return a + b; })[0];
}

// An LLR is log p(0)/p(1). Ties go to 1, so that silence does not yield the zero word, which passes every
// check.
NBPC_INLINE Vec llr_of(const Vec* logs) { return clamp(logs[0] - logs[1], kLargestLogit); }
NBPC_INLINE Ints bit_of(Vec llr) { return (llr <= 0) & 1; }
NBPC_INLINE void write_llr(Vec* logs, Vec llr) { logs[0] = min(llr, Vec{}), logs[1] = min(-llr, Vec{}); }

class Slicer final : public SoftDecoder {
 public:
  explicit Slicer(const Settings& settings) : blocks_(settings.blocks) {}

  Report decode(Call, Vec* logs, Ints* word) override {
    for (int block = 0; block < blocks_; ++block) {
      word[block] = bit_of(llr_of(logs + 2 * block));
      write_llr(logs + 2 * block, Vec{});
    }
    return {false, 0};
  }

 private:
  const int blocks_;
};

}  // namespace nbpc::baselines
