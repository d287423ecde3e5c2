// The decoders of one code behind one interface, whatever the field and the arithmetic.
#pragma once

#include <map>
#include <memory>
#include <utility>

#include "list_decoder.h"
#include "one_path_decoder.h"
#include "soft_cancellation.h"

namespace nbpc {

struct DecoderOptions {
  bool exact;
  int longest_list;
  int piece_bits;
  bool wants_error;
  int users = 1;
};

// Soft values come and go as logarithms, [block][piece][value]: each symbol is cut into pieces of
// `piece_bits` bits, the most significant first.
class Decoder {
 public:
  virtual ~Decoder() = default;
  virtual void load(const Vec* logs) = 0;
  virtual Verdict decode(int list_size, Ints* word) = 0;
  // A word of the last list. False if that path is impossible or fails the checks.
  virtual bool listed(int path, Ints* word) = 0;
  // `warm` goes on from the user's last pass. `list_trust` above 0 blends in the last list's words.
  virtual void soft_cancel(Vec* logs, int user, bool warm, float list_trust) = 0;
  // The paper's feedback: the sign of `word`, and the magnitude of the last list's bit probabilities.
  virtual void list_feedback(const Ints* word, float saturation, Vec* logs) = 0;
};

template <class S, int Q>
class DecoderOf final : public Decoder {
 public:
  DecoderOf(const PolarTables& code, const DecoderOptions& options)
      : code_(code),
        piece_bits_(options.piece_bits),
        count_(code.bits / piece_bits_),
        values_(1 << piece_bits_),
        pieces_(code.blocks * count_ * values_),
        input_(code.blocks * code.q),
        scratch_(2 * code.blocks * code.q),
        rows_(code),
        input_rows_(code.blocks * code.q + 1),
        output_rows_(code.blocks * code.q + 1),
        wants_error_(options.wants_error),
        soft_(code, rows_, options.users) {}

  void load(const Vec* logs) override {
    has_rows_ = false;
    if (Q == 2 || values_ == 2) return load_pieces<2>(logs);
    if (Q == 4 || values_ == 4) return load_pieces<4>(logs);
    load_pieces<0>(logs);
  }

  Verdict decode(int list_size, Ints* word) override {
    std::unique_ptr<WordDecoder>& list = lists_[list_size];  // long ones are seldom needed
    if (!list) list = word_decoder(list_size);
    last_ = list.get();
    return last_->decode(list_size == 1 ? input_rows() : input_, word);
  }

  bool listed(int path, Ints* word) override { return last_->listed(path, word); }

  void soft_cancel(Vec* logs, int user, bool warm, float list_trust) override {
    soft_.run(input_rows().scalars(), output_rows_.scalars(), user, warm);
    rows_.to_blocks(scratch_, output_rows_);
    if (list_trust > 0) blend_list(list_trust);
    for (int block = 0; block < code_.blocks; ++block) {
      const int at = block * count_ * values_;
      Vec* whole = scratch_ + block * code_.q;
      Q == 16 && values_ == 4 ? split_into_pieces<S, 16, 4>(logs + at, whole, pieces_ + at, 2, 4)
                              : split_into_pieces<S>(logs + at, whole, pieces_ + at, count_, values_);
    }
  }

  void list_feedback(const Ints* word, float saturation, Vec* logs) override {
    Vec *against = scratch_, *along = scratch_ + code_.blocks * code_.bits;
    last_->dissent(word, against, along);
    for (int block = 0; block < code_.blocks; ++block) {
      Vec bit_logs[2 * 8];
      for (int bit = 0; bit < code_.bits; ++bit) {
        const int at = block * code_.bits + bit;
        const Vec llr = log(along[at] / against[at]);
        const Vec cost = against[at] > 0 ? -min(max(llr, -llr), splat(saturation)) : splat(-saturation);
        const Ints is_one = (word[block] & (1 << bit)) != 0;
        bit_logs[2 * (code_.bits - 1 - bit)] = is_one ? cost : Vec{};
        bit_logs[2 * (code_.bits - 1 - bit) + 1] = is_one ? Vec{} : cost;
      }
      for (int piece = 0; piece < count_; ++piece) {
        join_pieces<MaxLog>(logs + (block * count_ + piece) * values_, bit_logs + 2 * piece * piece_bits_,
                            piece_bits_, 2);
      }
    }
  }

 private:
  const Vecs& input_rows() {
    if (!std::exchange(has_rows_, true)) rows_.from_blocks(input_rows_, input_);
    return input_rows_;
  }

  std::unique_ptr<WordDecoder> word_decoder(int list_size) const {
    require(int64_t{code_.size} * code_.q * list_size <= 1 << 26, "the list takes too much memory");
    if (list_size == 1) return std::make_unique<OnePathDecoder<S, Q>>(code_, rows_);
    return make_list_decoder(code_, std::is_same_v<S, SumProduct>, list_size, wants_error_);
  }

  void blend_list(float trust) {
    const int q = known_or<Q>(code_.q);
    Vec* shares = scratch_ + code_.blocks * q;
    const Vec unlisted = last_->list_shares(trust, shares);
    for (int at = 0; at < code_.blocks * q; at += q) {
      Vec* extrinsic = scratch_ + at;
      const Vec total = fold<Q>(
          q, [&](int value) NBPC_LAMBDA { return S::times(extrinsic[value], input_[at + value]); },
          [](Vec a, Vec b) NBPC_LAMBDA { return S::plus(a, b); });
      const Vec scale = S::times(unlisted, S::inverse(total));
      normalise<S, Q>(extrinsic, q, [&](int value) NBPC_LAMBDA {
        return S::plus(S::times(extrinsic[value], scale),
                       S::times(shares[at + value], S::inverse(input_[at + value])));
      });
    }
  }

  template <int Values>
  void load_pieces(const Vec* logs) {
    const int values = known_or<Values>(values_), q = known_or<Q>(code_.q), blocks = code_.blocks;
    const int count = Q && Values ? __builtin_ctz(Q) / __builtin_ctz(Values) : count_;
    Vec *pieces = pieces_, *input = input_;
    for (int at = 0; at < blocks * count * values; at += values) {
      Vec* piece = pieces + at;
      normalise<MaxLog, Values>(piece, values, [&](int value) NBPC_LAMBDA { return logs[at + value]; });
      if constexpr (std::is_same_v<S, SumProduct>) {
        normalise<S, Values>(piece, values, [&](int value) NBPC_LAMBDA { return exp(piece[value]); });
      }
    }
    for (int block = 0; block < blocks; ++block, input += q, pieces += count * values) {
      Vec local[Q && Values ? Q : 1];
      Vec* whole = Q && Values ? local : input;
      join_pieces<S, Q, Values>(whole, pieces, count, values);
      for_values<Q>(q, [&](int value) NBPC_LAMBDA { input[value] = S::floored(whole[value]); });
    }
  }

  const PolarTables& code_;
  const int piece_bits_, count_, values_;
  Vecs pieces_, input_, scratch_;
  const Rows<S, Q> rows_;
  Vecs input_rows_, output_rows_;
  bool has_rows_ = false;
  const bool wants_error_;
  std::map<int, std::unique_ptr<WordDecoder>> lists_;
  WordDecoder* last_ = nullptr;
  SoftCancellation<S, Q> soft_;
};

template <class S>
std::unique_ptr<Decoder> make_decoder_of(const PolarTables& code, const DecoderOptions& options) {
  if (code.q == 2) return std::make_unique<DecoderOf<S, 2>>(code, options);
  if (code.q == 4) return std::make_unique<DecoderOf<S, 4>>(code, options);
  if (code.q == 16) return std::make_unique<DecoderOf<S, 16>>(code, options);
  return std::make_unique<DecoderOf<S, 0>>(code, options);
}

inline std::unique_ptr<Decoder> make_decoder(const PolarTables& code, const DecoderOptions& options) {
  require(int64_t{code.size} * code.q * options.longest_list <= 1 << 26, "the list takes too much memory");
  return options.exact ? make_decoder_of<SumProduct>(code, options) : make_decoder_of<MaxLog>(code, options);
}

}  // namespace nbpc
