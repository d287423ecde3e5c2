// The settings, operands and results of the receiver's loop. spec/receiver.py explains the options.
#pragma once

#include "code.h"
#include "estimator.h"

namespace nbpc {

// What all threads share.
struct ReceiverPlan {
  enum Schedule { kParallel, kSerial, kLocal };
  enum Stopping { kOnCrc, kWhenSettled, kNever };
  enum Senders { kAll, kKnown, kUnknown };

  ReceiverPlan(const Settings& settings, Buffers& operands, bool all_at_once)
      : method(settings.text("detector")),
        piece_bits(settings.integer("piece_bits", 1, 8)),
        schedule(settings.choice("schedule", {"parallel", "serial", "local"})),
        stopping(settings.choice("stopping", {"crc", "settled", "never"})),
        senders(settings.has("senders") ? settings.choice("senders", {"all", "known", "unknown"}) : kAll),
        detector_passes(settings.integer("detector_passes", 1, 1000)),
        list_from(settings.integer("list_from", 1, 1000)),
        check_list_size(settings.integer("check_list_size", 0, 64, 0)),
        full_messages(settings.choice("user_messages", {"prior", "full"})),
        list_feedback(settings.choice("feedback", {"scan", "list"})),
        max_log(method == "maxlog"),
        damping(settings.real("damping", 0, 1)),
        accept_below(settings.real("accept_below", 0, 1, 1)),
        evidence_weights(settings.reals("evidence_weights", 0, 100, 1)),
        feedback_weights(settings.reals("feedback_weights", 0, 100, 1)),
        code(read_code(settings, operands)),
        graph(operands, senders == kUnknown),
        signal(operands, graph, all_at_once),
        labels(side(signal.codewords, log2_of(graph.labels))),
        symbols(side(code->symbols, code->symbol_bits)),
        to_symbols(operands.next<int32_t>("to_symbols", {graph.users, kAny, symbols.items * symbols.count}),
                   labels, symbols),
        to_labels(operands.next<int32_t>("to_labels", {graph.users, 1, labels.items * labels.count}), symbols,
                  labels),
        activity(senders == kAll ? nullptr
                                 : operands.next<float>("activity", {signal.frames, graph.users}).data),
        // Exported models hold this name for "has pilots and a channel prior".
        pilots_and_prior(settings.integer("sounded", 0, 1, 0)
                             ? std::make_unique<PilotsAndPrior>(operands, graph, signal)
                             : nullptr),
        tries_channels(settings.integer("tries_channels", 0, 1, 0)),
        returns_channel(pilots_and_prior && settings.integer("returns_channel", 0, 1, 0)),
        turns(settings, symbols, graph.users) {
    require(graph.users * check_list_size <= 512, "check_list_size is too large for so many users");
  }

  Side side(int items, int bits) const {
    require(bits % piece_bits == 0, "pieces must divide labels and symbols");
    return {items, bits / piece_bits, 1 << piece_bits};
  }

  const std::string method;
  const int piece_bits, schedule, stopping, senders, detector_passes, list_from, check_list_size;
  const bool full_messages, list_feedback, max_log;
  const float damping, accept_below;
  const std::vector<float> evidence_weights, feedback_weights;
  const std::unique_ptr<const Code> code;
  const Graph graph;
  const ReceivedSignal signal;
  const Side labels, symbols;
  const Routes to_symbols, to_labels;
  const float* const activity;  // the probability that a user sent, [frame][user], unless all did
  const std::unique_ptr<const PilotsAndPrior> pilots_and_prior;  // if the loop estimates the channel
  const bool tries_channels, returns_channel;
  const TurnOptions turns;
};

// A frame that is not valid gives zeros throughout.
struct Decisions {
  Decisions(const ReceiverPlan& plan, Buffers& results)
      : payloads(results.next<float>("bits", {plan.signal.frames, plan.graph.users, plan.code->k})),
        passed(results.next<int32_t>("passed", {plan.signal.frames, plan.graph.users})),
        iterations(results.next<int32_t>("iterations", {plan.signal.frames})),
        steps(results.next<int32_t>("steps", {plan.signal.frames, plan.graph.users})),
        activity(plan.senders == ReceiverPlan::kAll
                     ? nullptr
                     : results.next<float>("activity", {plan.signal.frames, plan.graph.users}).data),
        h(channel<Complex>(plan, results, "h")),
        err_var(channel<float>(plan, results, "err_var")) {}

  template <class T>
  static T* channel(const ReceiverPlan& plan, Buffers& results, const char* name) {
    const auto& shape = plan.signal.h.shape;
    return plan.returns_channel
               ? results.next<T>(name, {shape[0], shape[1], shape[2], shape[3], shape[4]}).data
               : nullptr;
  }

  const Tensor<float> payloads;
  const Tensor<int32_t> passed, iterations, steps;
  float* const activity;
  Complex* const h;
  float* const err_var;
};

}  // namespace nbpc
