// The kernels of the baseline schemes. Each checks its operands, and throws std::invalid_argument.
#pragma once

#include "../receiver.h"
#include "scheme.h"

namespace nbpc::baselines {

// These decoders estimate no error probability: any bound above 0 holds or fixes a word that passes.
class BaselineTurns final : public Turns {
 public:
  BaselineTurns(const Scheme& scheme, const ReceiverPlan& plan)
      : scheme_(scheme),
        options_(plan.options),
        side_(plan.symbols),
        blocks_(scheme.settings.blocks),
        decoder_(scheme.make_decoder(plan.graph.users, options_.piece_bits)),
        word_(blocks_),
        words_(plan.graph.users * blocks_),
        steps_(plan.graph.users) {}

  Outcome take(int user, int iteration, Vec* logs) override {
    const Report report =
        decoder_->decode({user, iteration == 1, iteration == options_.iterations}, logs, word_);
    steps_[user] = (iteration == 1 ? 0 : steps_[user]) + report.steps;
    Outcome outcome;
    outcome.passed = report.passed;
    outcome.fixed = report.passed && options_.fix_below > 0;
    outcome.held = outcome.fixed || (report.passed && options_.hold_below > 0);
    outcome.same = std::memcmp(words_ + user * blocks_, word_, sizeof(int32_t) * side_.items) == 0;
    std::memcpy(words_ + user * blocks_, word_, sizeof(Ints) * blocks_);
    if (outcome.held) side_.set_to_word(word_, logs);
    return outcome;
  }

  // One more number follows the payload: the decoder's steps in this frame.
  void read_payload(int user, float* payload) override {
    scheme_.read_payload(words_ + user * blocks_, payload);
    payload[scheme_.k] = static_cast<float>(steps_[user]);
  }

 private:
  const Scheme& scheme_;
  const ReceiverOptions& options_;
  const Side side_;
  const int blocks_;
  const std::unique_ptr<SoftDecoder> decoder_;
  IntVecs word_, words_;
  std::vector<int> steps_;
};

inline void receive(Buffers& operands, Buffers& results) {
  const Scheme scheme(operands);
  const ReceiverPlan plan(operands, scheme.settings.size, scheme.settings.bits);
  receive_frames(plan, scheme.k + 1, results, [&] { return std::make_unique<BaselineTurns>(scheme, plan); });
}

}  // namespace nbpc::baselines

namespace nbpc {

constexpr Kernel kKernels[] = {{"receive", baselines::receive}, {"decode", baselines::decode}};

}  // namespace nbpc
