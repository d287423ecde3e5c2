// Polar codes over GF(q): a user's turn in the receiver's loop, and the encoder.
#include "../code.h"
#include "../parallel.h"
#include "polar/decoder.h"

namespace nbpc {

class PolarCode final : public Code {
 public:
  PolarCode(const Settings& settings, Buffers& operands)
      : Code(settings),
        tables_(operands, k),
        list_size_(settings.integer("list_size", 1, kMaxList)),
        list_from_(settings.integer("list_from", 1, 1000)),
        exact_(settings.choice("decoder", {"maxlog", "exact"})),
        one_path_first_(settings.flag("one_path_first")),
        list_feedback_(settings.choice("feedback", {"scan", "list"})),
        warm_start_(settings.flag("warm_start")),
        saturation_(settings.real("saturation", 0, 1000)),
        list_trust_(settings.real("list_trust", 0, 0.99f)) {
    require(tables_.size == symbols && tables_.bits == symbol_bits, "the tables are those of another code");
  }

  std::unique_ptr<Turns> make_turns(const TurnOptions& options) const override {
    return std::make_unique<PolarTurns>(*this, options);
  }

 private:
  class PolarTurns final : public Turns {
   public:
    PolarTurns(const PolarCode& code, const TurnOptions& options)
        : code_(code),
          options_(options),
          blocks_(code.tables_.blocks),
          decoder_(make_decoder(code.tables_, {code.exact_, code.list_size_, log2_of(options.side.values),
                                               options.wants_error || options.hold_below > 0 ||
                                                   options.fix_below > 0 || code.list_trust_ > 0,
                                               options.users})),
          word_(blocks_),
          words_(options.users * blocks_),
          warm_(options.users) {}

    Outcome take(int user, int iteration, Vec* logs) override {
      if (iteration == 1) warm_[user] = false;
      decoder_->load(logs);
      const bool with_list = iteration >= code_.list_from_;
      Verdict verdict{false, 1};
      if (!with_list || code_.one_path_first_) verdict = decoder_->decode(false, word_);
      if (with_list && !below(verdict, options_.fix_below)) verdict = decoder_->decode(true, word_);

      Outcome outcome;
      outcome.passed = verdict.passed, outcome.error = verdict.error;
      outcome.fixed = below(verdict, options_.fix_below);
      outcome.certain = outcome.held = outcome.fixed || below(verdict, options_.hold_below);
      outcome.same = std::memcmp(words_ + user * blocks_, word_, sizeof(Ints) * blocks_) == 0;
      std::memcpy(words_ + user * blocks_, word_, sizeof(Ints) * blocks_);
      if (!options_.wants_feedback) return outcome;
      if (outcome.held) {
        options_.side.set_to_word(word_, logs);
      } else if (code_.list_feedback_) {
        decoder_->list_feedback(word_, code_.saturation_, logs);
      } else {
        decoder_->soft_cancel(logs, user, warm_[user], code_.list_trust_);
        warm_[user] = code_.warm_start_;
      }
      return outcome;
    }

    void read_payload(int user, float* payload) override {
      code_.tables_.read_payload(words_ + user * blocks_, payload);
    }

   private:
    static bool below(Verdict verdict, float bound) {
      return verdict.passed && (verdict.error < bound || bound >= 1);
    }

    const PolarCode& code_;
    const TurnOptions& options_;
    const int blocks_;
    const std::unique_ptr<Decoder> decoder_;
    IntVecs word_, words_;
    std::vector<bool> warm_;
  };

  const PolarTables tables_;
  const int list_size_, list_from_;
  const bool exact_, one_path_first_, list_feedback_, warm_start_;
  const float saturation_, list_trust_;
};

static const CodeKind polar("polar", make_code<PolarCode>);

// Payloads [word, k] to mother codewords [word, symbol]. `parities` holds each payload bit's check bits.
static const Kernel encode_polar("encode_polar", [](const Settings& settings, Buffers& operands,
                                                    Buffers& results) {
  const PolarTables code(operands, settings.integer("k", 1, INT32_MAX));
  const auto parities = operands.next<int32_t>("parities", {code.payload_bits});
  const auto payloads = operands.next<float>("bits", {kAny, code.payload_bits});
  const auto codewords = results.next<int32_t>("codewords", {payloads.shape[0], code.size});
  for_each_item(payloads.shape[0], 512, [&] {
    return [&, word = IntVecs(code.blocks),
            bits = std::vector<int32_t>(code.payload_bits + code.check_bits)](int64_t item) mutable {
      const float* payload = &payloads[item * code.payload_bits];
      int32_t parity = 0;
      for (int bit = 0; bit < code.payload_bits; ++bit) {
        bits[bit] = payload[bit] > 0.5f;
        parity ^= parities[bit] & -bits[bit];
      }
      for (int bit = 0; bit < code.check_bits; ++bit) bits[bits.size() - 1 - bit] = (parity >> bit) & 1;
      std::fill_n(word.scalars(), code.blocks * kLanes, 0);
      const int32_t* next = bits.data();
      for (int position : code.info_positions) {
        int32_t symbol = 0;
        for (int bit = 0; bit < code.bits; ++bit) symbol = 2 * symbol + *next++;
        word.scalars()[position] = symbol;
      }
      code.transform(word);
      std::copy_n(word.scalars(), code.size, &codewords[item * code.size]);
    };
  });
});

}  // namespace nbpc
