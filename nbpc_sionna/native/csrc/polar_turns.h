// What a polar-coded user does in its turn of the receiver's loop.
#pragma once

#include "decoder.h"
#include "receiver.h"

namespace nbpc {

class PolarTurns final : public Turns {
 public:
  PolarTurns(const Code& code, const ReceiverPlan& plan)
      : code_(code),
        options_(plan.options),
        side_(plan.symbols),
        decoder_(
            make_decoder(code, {options_.exact_decoder, options_.list_size, options_.piece_bits,
                                options_.hold_below > 0 || options_.fix_below > 0 || options_.list_trust > 0,
                                plan.graph.users})),
        word_(code.blocks),
        words_(plan.graph.users * code.blocks),
        warm_(plan.graph.users) {}

  Outcome take(int user, int iteration, Vec* logs) override {
    if (iteration == 1) warm_[user] = false;
    decoder_->load(logs);
    const bool with_list = iteration >= options_.list_from;
    Verdict verdict{false, 1};
    if (!with_list || options_.one_path_first) verdict = decoder_->decode(false, word_);
    if (with_list && !below(verdict, options_.fix_below)) verdict = decoder_->decode(true, word_);

    Outcome outcome;
    outcome.passed = verdict.passed;
    outcome.fixed = below(verdict, options_.fix_below);
    outcome.held = outcome.fixed || below(verdict, options_.hold_below);
    outcome.same = std::memcmp(words_ + user * code_.blocks, word_, sizeof(Ints) * code_.blocks) == 0;
    std::memcpy(words_ + user * code_.blocks, word_, sizeof(Ints) * code_.blocks);
    if (outcome.held) {
      side_.set_to_word(word_, logs);
    } else if (options_.list_feedback) {
      decoder_->list_feedback(word_, options_.saturation, logs);
    } else {
      decoder_->soft_cancel(logs, user, warm_[user], options_.list_trust);
      warm_[user] = options_.warm_start;
    }
    return outcome;
  }

  void read_payload(int user, float* payload) override {
    code_.read_payload(words_ + user * code_.blocks, payload);
  }

 private:
  static bool below(Verdict verdict, float bound) {
    return verdict.passed && (verdict.error < bound || bound >= 1);
  }

  const Code& code_;
  const ReceiverOptions& options_;
  const Side side_;
  const std::unique_ptr<Decoder> decoder_;
  IntVecs word_, words_;
  std::vector<bool> warm_;
};

}  // namespace nbpc
