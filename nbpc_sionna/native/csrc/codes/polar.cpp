// Polar codes over GF(q): a user's turn in the receiver's loop, and the encoder.
#include <utility>

#include "../code.h"
#include "../parallel.h"
#include "polar/decoder.h"

namespace nbpc {

class PolarCode final : public Code {
 public:
  PolarCode(const Settings& settings, Buffers& operands)
      : Code(settings),
        tables_(operands, k, settings.integer("pretransform", 0, 1, 0),
                settings.integer("known_from", 1, symbols, symbols)),
        list_size_(settings.integer("list_size", 1, kMaxList)),
        longest_list_(std::max(list_size_, settings.integer("max_list_size", 1, kMaxList, 1))),
        list_from_(settings.integer("list_from", 1, 1000)),
        padding_bits_(settings.integer("padding_bits", 0, 7, 0)),
        exact_(settings.choice("decoder", {"maxlog", "exact"})),
        one_path_first_(settings.flag("one_path_first")),
        list_feedback_(settings.choice("feedback", {"scan", "list"})),
        warm_start_(settings.flag("warm_start")),
        saturation_(settings.real("saturation", 0, 1000)),
        list_trust_(settings.real("list_trust", 0, 0.99f)),
        accept_below_(settings.real("accept_below", 0, 1, 1)),
        sure_below_(std::max(settings.real("fix_below", 0, 1), std::min(accept_below_, kGrowAbove))) {
    require(tables_.size == symbols && tables_.bits == symbol_bits, "the tables are those of another code");
  }

  std::unique_ptr<Turns> make_turns(const TurnOptions& options) const override {
    return std::make_unique<PolarTurns>(*this, options);
  }

 private:
  static constexpr float kGrowAbove = 1e-3f, kProgress = 0.97f, kSharpening = 1.2f, kNever = 3e38f;

  class PolarTurns final : public Turns {
   public:
    PolarTurns(const PolarCode& code, const TurnOptions& options)
        : code_(code),
          options_(options),
          blocks_(code.tables_.blocks),
          decoder_(make_decoder(code.tables_,
                                {code.exact_, code.longest_list_, log2_of(options.side.values),
                                 options.wants_error || options.hold_below > 0 || options.fix_below > 0 ||
                                     code.list_trust_ > 0 || code.accept_below_ < 1 || code.adapts(),
                                 options.users})),
          exact_decoder_(
              !code.exact_ && (options.wants_error || code.accept_below_ < 1)
                  ? make_decoder(code.tables_, {true, code.longest_list_, log2_of(options.side.values), true})
                  : nullptr),
          word_(blocks_),
          exact_word_(blocks_),
          words_(options.users * blocks_),
          users_(options.users) {}

    Outcome take(int user, int iteration, Vec* logs) override {
      User& state = users_[user];
      if (iteration == 1) state = {code_.list_size_};
      decoder_->load(logs);
      const bool with_list = iteration >= code_.list_from_;
      Verdict verdict{false, 1};
      if (!with_list || code_.one_path_first_) verdict = decode(1);
      if (with_list && !below(verdict, options_.fix_below)) verdict = decode(code_.list_size_);
      if (code_.adapts())
        verdict = grow(verdict, state, iteration, options_.iterations > 1 ? expected_errors(logs) : 0);

      Outcome outcome;
      outcome.passed = below(verdict, code_.accept_below_), outcome.error = calibrated(verdict, logs);
      outcome.refused = !below({true, outcome.error}, code_.accept_below_);
      outcome.fixed = below(verdict, options_.fix_below);
      outcome.certain = outcome.held = outcome.fixed || below(verdict, options_.hold_below);
      outcome.same = std::memcmp(words_ + user * blocks_, word_, sizeof(Ints) * blocks_) == 0;
      outcome.same &= std::exchange(state.passed, outcome.passed) == outcome.passed;
      std::memcpy(words_ + user * blocks_, word_, sizeof(Ints) * blocks_);
      if (!options_.wants_feedback) return outcome;
      if (outcome.held) {
        options_.side.set_to_word(word_, logs);
      } else if (code_.list_feedback_) {
        decoder_->list_feedback(word_, code_.saturation_, logs);
      } else {
        if (state.failed_at < kNever) sharpen(logs);
        decoder_->soft_cancel(logs, user, state.warm, code_.list_trust_);
        state.warm = code_.warm_start_;
      }
      return outcome;
    }

    void write_word(int user, Vec* logs) override {
      options_.side.set_to_word(words_ + user * blocks_, logs);
    }

    void list_others(int user, Vec* logs, int list_size, const std::function<void()>& note) override {
      decoder_->load(logs);
      decoder_->decode(list_size, word_);
      for (int path = 0; path < list_size; ++path) {
        if (!decoder_->listed(path, word_)) continue;
        if (!std::memcmp(words_ + user * blocks_, word_, sizeof(int32_t) * code_.symbols)) continue;
        options_.side.set_to_word(word_, logs), note();
      }
    }

    void read_payload(int user, float* payload) override {
      code_.tables_.read_payload(words_ + user * blocks_, payload);
    }

   private:
    struct User {
      int list_size;  // the longest that it has had
      float expected_errors = kNever,
            failed_at = kNever;  // in its last turn, and when the longest list last failed
      bool warm = false, held = false, passed = false;
    };

    Verdict decode(int list_size) { return decoder_->decode(last_list_size_ = list_size, word_); }

    // The error probability for users. ops/codes/polar/turns.py explains how it differs from the loop's.
    float calibrated(Verdict verdict, const Vec* logs) {
      const float own = verdict.error;
      bool is_same = true;
      if (exact_decoder_ && verdict.passed) {
        exact_decoder_->load(logs);
        verdict = exact_decoder_->decode(last_list_size_, exact_word_);
        is_same = !std::memcmp(word_, exact_word_, sizeof(int32_t) * code_.symbols);
      }
      const float more = verdict.unlisted * ((1 << code_.padding_bits_) - 1);
      const float error = (verdict.error + more) / (1 + more);
      return std::max({own, error, is_same ? 0 : 1 - error});
    }

    // ops/codes/polar/growth.py explains when.
    Verdict grow(Verdict verdict, User& state, int iteration, float expected_errors) {
      const bool stalled = state.held || expected_errors > kProgress * state.expected_errors;
      const bool last = iteration >= options_.iterations;
      const bool tries = iteration >= code_.list_from_;
      const bool waits = !last && expected_errors > kProgress * state.failed_at;
      const int allowed = stalled ? code_.longer(state.list_size) : state.list_size;
      int size = code_.list_size_;
      while (tries && size < code_.longest_list_ && !below(verdict, code_.sure_below_)) {
        const bool may_end = last || (stalled && below(verdict, options_.hold_below));
        if (size >= allowed && !may_end) break;
        if (waits && code_.longer(size) == code_.longest_list_) break;
        size = code_.longer(size);
        verdict = decode(size);
      }
      state.list_size = std::max(state.list_size, size), state.expected_errors = expected_errors;
      state.held = below(verdict, options_.hold_below);
      if (size == code_.longest_list_) state.failed_at = state.held ? kNever : expected_errors;
      return verdict;
    }

    void sharpen(Vec* logs) {
      for (int at = 0; at < options_.side.pieces() * options_.side.values; ++at) logs[at] *= kSharpening;
      decoder_->load(logs);
    }

    // How many of the input's pieces are expected to be wrong, if each is decided alone.
    float expected_errors(const Vec* logs) const {
      const Side& side = options_.side;
      Vec sum{};
      for (const Vec* piece = logs; piece < logs + side.pieces() * side.values; piece += side.values) {
        Vec top = piece[0], total{};
        for (int value = 1; value < side.values; ++value) top = max(top, piece[value]);
        for (int value = 0; value < side.values; ++value) total += exp(piece[value] - top);
        sum += 1 - 1 / total;
      }
      return across_lanes(sum, [](Vec a, Vec b) { return a + b; })[0];
    }

    static bool below(Verdict verdict, float bound) {
      return verdict.passed && (verdict.error < bound || bound >= 1);
    }

    const PolarCode& code_;
    const TurnOptions& options_;
    const int blocks_;
    const std::unique_ptr<Decoder> decoder_, exact_decoder_;
    IntVecs word_, exact_word_, words_;
    std::vector<User> users_;
    int last_list_size_ = 1;
  };

  bool adapts() const { return longest_list_ > list_size_; }
  int longer(int size) const { return 8 * size >= longest_list_ ? longest_list_ : 4 * size; }

  PolarTables tables_;
  const int list_size_, longest_list_, list_from_, padding_bits_;
  const bool exact_, one_path_first_, list_feedback_, warm_start_;
  const float saturation_, list_trust_, accept_below_, sure_below_;
};

static const CodeKind polar("polar", make_code<PolarCode>);

// Payloads [word, k] to mother codewords [word, symbol]. `parities` holds each payload bit's check bits.
static const Kernel encode_polar("encode_polar", [](const Settings& settings, Buffers& operands,
                                                    Buffers& results) {
  const PolarTables code(operands, settings.integer("k", 1, INT32_MAX), false);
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
      code.encode(bits.data(), word);
      std::copy_n(word.scalars(), code.size, &codewords[item * code.size]);
    };
  });
});

// The rows of the generator hold 32 bits a word, the lowest first.
static const Kernel encode_rows("encode_rows", [](const Settings& settings, Buffers& operands,
                                                  Buffers& results) {
  const int symbols = settings.integer("symbols", 1, 1 << 16), bits = settings.integer("symbol_bits", 1, 8);
  const int words = (symbols * bits + 31) / 32;
  const auto rows = operands.next<int32_t>("rows", {kAny, words});
  const auto payloads = operands.next<float>("bits", {kAny, rows.shape[0]});
  const auto codewords = results.next<int32_t>("codewords", {payloads.shape[0], symbols});
  for_each_item(payloads.shape[0], 512, [&] {
    return [&, sum = std::vector<int32_t>(words)](int64_t item) mutable {
      std::fill(sum.begin(), sum.end(), 0);
      for (int64_t row = 0; row < rows.shape[0]; ++row) {
        const int32_t taken = -(payloads[item * rows.shape[0] + row] > 0.5f);
        for (int word = 0; word < words; ++word) sum[word] ^= rows[row * words + word] & taken;
      }
      for (int symbol = 0, at = 0; symbol < symbols; ++symbol) {
        int32_t value = 0;
        for (int bit = 0; bit < bits; ++bit, ++at) value = 2 * value + ((sum[at / 32] >> at % 32) & 1);
        codewords[item * symbols + symbol] = value;
      }
    };
  });
});

}  // namespace nbpc
