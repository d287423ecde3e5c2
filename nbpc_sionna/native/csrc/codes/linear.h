// A code whose decoder gives a word and soft values, but no error probability.
#pragma once

#include "../code.h"

namespace nbpc {

// spec/receiver.py explains the options.
struct DecoderSettings {
  explicit DecoderSettings(const Code& code, const Settings& settings)
      : bits(code.symbol_bits),
        q(1 << bits),
        size(code.symbols),
        blocks(blocks_for(size)),
        list_size(settings.integer("list_size", 1, 256)),
        inner_iterations(settings.integer("inner_iterations", 1, 1000)),
        exact(settings.choice("decoder", {"maxlog", "exact"})),
        keeps_messages(settings.flag("warm_start")),
        scale(settings.real("scale", 0, 1)),
        offset(settings.real("offset", 0, 100)),
        input_weight(settings.real("input_weight", 0, 100)),
        saturation(settings.real("saturation", 0, 1000)) {}

  const int bits, q, size, blocks, list_size, inner_iterations;
  const bool exact, keeps_messages;
  const float scale, offset, input_weight, saturation;
};

struct Call {
  int user;
  bool first, last;  // among the user's turns in a frame
};

struct Report {
  bool passed;
  int steps;  // clock cycles of a polar decoder, iterations of an LDPC decoder
  bool unchecked = false;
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

class LinearCode : public Code {
 public:
  // Reads a row for each bit of payload and CRC: its place in the word, and the checks that it takes part in.
  LinearCode(const Settings& settings, Buffers& operands)
      : Code(settings), settings_(*this, settings), data_(operands.next<int32_t>("data bits", {kAny, 2})) {
    const int count = data_.length(0, k, symbols * symbol_bits, "the payload does not fit the code");
    for (int bit = 0; bit < count; ++bit)
      setting(data_[2 * bit], 0, symbols * symbol_bits - 1, "a payload bit leaves the code");
  }

  std::unique_ptr<Turns> make_turns(const TurnOptions& options) const final {
    return std::make_unique<WordTurns>(*this, options);
  }

 protected:
  virtual std::unique_ptr<SoftDecoder> make_decoder(const TurnOptions& options) const = 0;
  // For a code that is not systematic: from a codeword to the word that holds the payload.
  virtual void unencode(Ints*) const {}

  bool has_crc() const { return data_.shape[0] > k; }

  const DecoderSettings settings_;

 private:
  int32_t data_bit(const Ints* word, int index) const {
    const int place = data_[2 * index], symbol = place / symbol_bits;
    return (word[symbol / kLanes][symbol % kLanes] >> (symbol_bits - 1 - place % symbol_bits)) & 1;
  }

  bool passes_crc(const Ints* word) const {
    int32_t syndrome = 0;
    for (int bit = 0; has_crc() && bit < data_.shape[0]; ++bit)
      syndrome ^= data_[2 * bit + 1] & -data_bit(word, bit);
    return syndrome == 0;
  }

  // Any `hold_below` above 0 holds a word that passes, and only a `fix_below` of 1 fixes it.
  class WordTurns final : public Turns {
   public:
    WordTurns(const LinearCode& code, const TurnOptions& options)
        : code_(code),
          options_(options),
          blocks_(code.settings_.blocks),
          decoder_(code.make_decoder(options)),
          word_(blocks_),
          words_(options.users * blocks_) {}

    Outcome take(int user, int iteration, Vec* logs) override {
      const Report report =
          decoder_->decode({user, iteration == 1, iteration == options_.iterations}, logs, word_);
      Outcome outcome;
      outcome.steps = report.steps;
      outcome.passed = report.passed && code_.passes_crc(word_), outcome.unchecked = report.unchecked;
      outcome.fixed = outcome.passed && options_.fix_below >= 1;
      outcome.certain = outcome.held = outcome.fixed || (outcome.passed && options_.hold_below > 0);
      outcome.same = std::memcmp(words_ + user * blocks_, word_, sizeof(int32_t) * code_.symbols) == 0;
      std::memcpy(words_ + user * blocks_, word_, sizeof(Ints) * blocks_);
      if (outcome.held) options_.side.set_to_word(word_, logs);
      return outcome;
    }

    void read_payload(int user, float* payload) override {
      Ints* word = words_ + user * blocks_;
      code_.unencode(word);
      for (int bit = 0; bit < code_.k; ++bit) payload[bit] = static_cast<float>(code_.data_bit(word, bit));
    }

   private:
    const LinearCode& code_;
    const TurnOptions& options_;
    const int blocks_;
    const std::unique_ptr<SoftDecoder> decoder_;
    IntVecs word_, words_;
  };

  const Tensor<int32_t> data_;
};

}  // namespace nbpc
