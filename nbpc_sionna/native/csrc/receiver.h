// The loop of joint iterative detection and decoding, for one frame. ops/receiver.py is its definition, and
// spec/receiver.py explains the options.
#pragma once

#include "activity.h"
#include "code.h"
#include "detectors/detector.h"
#include "estimator.h"
#include "parallel.h"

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
        full_messages(settings.choice("user_messages", {"prior", "full"})),
        list_feedback(settings.choice("feedback", {"scan", "list"})),
        max_log(method == "maxlog"),
        damping(settings.real("damping", 0, 1)),
        evidence_weights(settings.reals("evidence_weights", 0, 100, 1)),
        feedback_weights(settings.reals("feedback_weights", 0, 100, 1)),
        code(read_code(settings, operands)),
        graph(operands, senders == kUnknown),
        observations(operands, graph, all_at_once),
        labels(side(observations.codewords, log2_of(graph.labels))),
        symbols(side(code->symbols, code->symbol_bits)),
        to_symbols(operands.next<int32_t>("to_symbols", {graph.users, kAny, symbols.items * symbols.count}),
                   labels, symbols),
        to_labels(operands.next<int32_t>("to_labels", {graph.users, 1, labels.items * labels.count}), symbols,
                  labels),
        activity(senders == kAll ? nullptr
                                 : operands.next<float>("activity", {observations.frames, graph.users}).data),
        sounding(settings.integer("sounded", 0, 1, 0)
                     ? std::make_unique<PilotsAndPrior>(operands, graph, observations)
                     : nullptr),
        tries_channels(settings.integer("tries_channels", 0, 1, 0)),
        returns_channel(sounding && settings.integer("returns_channel", 0, 1, 0)),
        turns(settings, symbols, graph.users) {}

  Side side(int items, int bits) const {
    require(bits % piece_bits == 0, "pieces must divide labels and symbols");
    return {items, bits / piece_bits, 1 << piece_bits};
  }

  const std::string method;
  const int piece_bits, schedule, stopping, senders, detector_passes, list_from;
  const bool full_messages, list_feedback, max_log;
  const float damping;
  const std::vector<float> evidence_weights, feedback_weights;
  const std::unique_ptr<const Code> code;
  const Graph graph;
  const ReceivedSignal observations;
  const Side labels, symbols;
  const Routes to_symbols, to_labels;
  const float* const activity;  // the probability that a user sent, [frame][user], unless all did
  const std::unique_ptr<const PilotsAndPrior> sounding;  // if the loop estimates the channel
  const bool tries_channels, returns_channel;
  const TurnOptions turns;
};

// A frame that is not valid gives zeros throughout.
struct Decisions {
  Decisions(const ReceiverPlan& plan, Buffers& results)
      : payloads(results.next<float>("bits", {plan.observations.frames, plan.graph.users, plan.code->k})),
        passed(results.next<int32_t>("passed", {plan.observations.frames, plan.graph.users})),
        iterations(results.next<int32_t>("iterations", {plan.observations.frames})),
        steps(results.next<int32_t>("steps", {plan.observations.frames, plan.graph.users})),
        activity(plan.senders == ReceiverPlan::kAll
                     ? nullptr
                     : results.next<float>("activity", {plan.observations.frames, plan.graph.users}).data),
        h(channel<Complex>(plan, results, "h")),
        err_var(channel<float>(plan, results, "err_var")) {}

  template <class T>
  static T* channel(const ReceiverPlan& plan, Buffers& results, const char* name) {
    const auto& shape = plan.observations.h.shape;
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

// A frame is: start, then while it is running, for each user that waits: refresh, gather and decode.
class Receiver {
 public:
  explicit Receiver(const ReceiverPlan& plan)
      : detector(make_detector(plan.method, plan.graph, plan.observations, plan.full_messages)),
        turns(plan.code->make_turns(plan.turns)),
        symbol_logs(plan.symbols.allocate(kCertain)),
        activity(plan.graph, plan.observations, plan.code->k),
        plan_(plan),
        label_logs_(plan.labels.allocate(kCertain)),
        evidence_(plan.observations.blocks * plan.graph.order),
        estimator_(plan.sounding ? std::make_unique<Estimator>(plan.graph, plan.observations, *plan.sounding)
                                 : nullptr) {
    users_.reserve(plan.graph.users);
    for (int user = 0; user < plan.graph.users; ++user) {
      const int size = plan.labels.pieces() * plan.labels.values;
      users_.push_back({Vecs(size), Vecs(size), {}, 0});
      plan.to_labels.move(user, symbol_logs, users_[user].padding);
    }
  }

  void start(int64_t frame) {
    iterations_ = 0;
    running = activity.start(plan_.activity ? plan_.activity + frame * plan_.graph.users : nullptr) &&
              !activity.is_empty() && detector->load(frame);
    for (int user = 0; user < plan_.graph.users; ++user) {
      forget(user), users_[user].steps = 0;
      set_prior(user);
    }
    if (estimator_) {
      estimator_->start(frame), tell_estimator();
      if (plan_.sounding->profiles > 1 && plan_.turns.iterations > 1) estimate();
    }
    for (int pass = 0; running && pass < Activity::kFirstPasses; ++pass) sense();
  }

  // Whoever may have sent has a first turn, with which its decoder starts afresh.
  bool waits(int user) const {
    return running && !users_[user].outcome.fixed &&
           !(iterations_ ? activity.is_silent(user) : activity.is_absent(user));
  }

  // Renews the detector's messages as the schedule has it before this user, whether it waits or not.
  void refresh(int user) {
    const bool parallel = plan_.schedule == ReceiverPlan::kParallel;
    const int passes = user > 0      ? 0
                       : parallel    ? plan_.detector_passes
                       : iterations_ ? 0
                                     : plan_.detector_passes - 1;
    for (int pass = 0; running && pass < passes; ++pass) detector->refresh(Detector::kEveryone);
    if (!parallel && waits(user))
      detector->refresh(plan_.schedule == ReceiverPlan::kLocal ? user : Detector::kEveryone);
  }

  // Sets `symbol_logs` from the detector, or from another one's logarithms [codeword][label].
  void gather(int user, const float* given = nullptr) {
    const Side& side = plan_.labels;
    Vec* whole = side.count == 1 ? label_logs_ : evidence_;
    given ? void(load_rows(whole, given, side.items, plan_.graph.labels, plan_.observations.blocks))
          : detector->evidence(user, whole);
    if (estimator_) estimator_->correct(user, whole);
    // List feedback is not extrinsic, so it must not come straight back to the decoder.
    const Vec* priors = plan_.list_feedback ? users_[user].padding : users_[user].feedback;
    const auto split = plan_.max_log ? &Side::split<MaxLog> : &Side::split<SumProduct>;
    if (side.count > 1) (side.*split)(label_logs_, whole, priors);
    plan_.to_symbols.move(user, label_logs_, symbol_logs);
    if (const float weight = this_iteration(plan_.evidence_weights); weight != 1)
      weigh(weight, kLargestLogit);
  }

  void decode(int user) {
    User& state = users_[user];
    const bool was_certain = state.outcome.certain;
    state.outcome = turns->take(user, iterations_ + 1, symbol_logs);
    state.steps += state.outcome.steps;
    if (was_certain && state.outcome.certain && state.outcome.same) return;
    if (!state.outcome.certain) weigh(plan_.damping * this_iteration(plan_.feedback_weights), kCertain);
    plan_.to_labels.move(user, symbol_logs, state.feedback);
    set_prior(user);
  }

  void end_iteration() {
    if (!running) return;
    bool all_passed = true, all_fixed = true, settled = ++iterations_ >= std::max(2, plan_.list_from);
    sense();
    for (int user = 0; user < plan_.graph.users; ++user) {
      if (activity.is_silent(user)) continue;
      const Outcome& outcome = users_[user].outcome;
      all_passed &= outcome.passed, all_fixed &= outcome.fixed;
      settled &= outcome.fixed || (outcome.held && outcome.same);
    }
    running = !(all_fixed || iterations_ == plan_.turns.iterations ||
                (plan_.stopping == ReceiverPlan::kOnCrc && all_passed) ||
                (plan_.stopping == ReceiverPlan::kWhenSettled && settled));
    if (estimator_) estimate();
  }

  void write(int64_t frame, const Decisions& out) {
    out.iterations[frame] = iterations_;
    for (int user = 0, k = plan_.code->k; user < plan_.graph.users; ++user) {
      const int64_t block = frame * plan_.graph.users + user;
      const bool has_word = iterations_ && activity.has_sent(user);
      out.passed[block] = has_word && users_[user].outcome.passed, out.steps[block] = users_[user].steps;
      if (out.activity) out.activity[block] = iterations_ ? activity.probability(user) : 0;
      has_word ? turns->read_payload(user, &out.payloads[block * k])
               : void(std::fill_n(&out.payloads[block * k], k, 0.f));
    }
    if (out.h) {
      const int64_t first = frame * (size_of(plan_.observations.h.shape) / plan_.observations.frames);
      estimator_->write(out.h + first, out.err_var + first);
    }
    ++frames_done;
  }

  const std::unique_ptr<Detector> detector;
  const std::unique_ptr<Turns> turns;
  Vecs symbol_logs;
  Activity activity;
  bool running = false;

 private:
  struct User {
    Vecs padding, feedback;  // priors of the pieces of its labels: from the known bits alone, and in all
    Outcome outcome;
    int steps;
  };

  float this_iteration(const std::vector<float>& weights) const {
    return weights[std::min<size_t>(iterations_, weights.size() - 1)];
  }

  void weigh(float weight, float range) {
    Vec* logs = symbol_logs;
    for (int at = 0, size = plan_.symbols.pieces() * plan_.symbols.values; at < size; ++at)
      logs[at] = max(logs[at] * weight, splat(-range));
  }

  void tell_estimator() {
    for (int user = 0; user < plan_.graph.users; ++user) {
      const Outcome& outcome = users_[user].outcome;
      estimator_->senders[user] = {
          activity.probability(user), activity.is_absent(user), outcome.certain, outcome.fixed,
          plan_.tries_channels && activity.has_sent(user) && !outcome.held && !outcome.passed};
    }
  }

  // The last iteration gets the best estimate.
  void estimate() {
    if (!running) return;
    tell_estimator();
    running = estimator_->renew(*detector, iterations_, iterations_ + 1 < plan_.turns.iterations);
  }

  void forget(int user) {
    User& state = users_[user];
    state.outcome = {};
    std::copy_n(state.padding.scalars(), plan_.labels.pieces() * plan_.labels.values * kLanes,
                state.feedback.scalars());
  }

  // A pass of the detector that weighs each user's activity anew, in turn: all at once would oscillate.
  void sense() {
    if (!plan_.graph.has_silence) return;
    for (int user = 0; user < plan_.graph.users; ++user) {
      const User& state = users_[user];
      detector->refresh(user);
      detector->evidence(user, evidence_, true);
      activity.weigh(user, evidence_, state.outcome.passed || state.outcome.held,
                     [&](Vec* logs, int block, bool informed) {
                       plan_.labels.join(logs, 0, informed ? state.feedback : state.padding, block, 1);
                     });
      if (state.outcome.held && !activity.has_sent(user)) forget(user);
      set_prior(user);
    }
  }

  void set_prior(int user) {
    const bool unknown = plan_.graph.has_silence;
    const int blocks = plan_.observations.blocks, order = plan_.graph.order;
    Vec* prior = detector->prior(user);
    plan_.labels.join(prior, order, users_[user].feedback, 0, blocks);
    for (int block = 0; unknown && block < blocks; ++block)
      activity.add_silence(user, block, prior + block * order);
    detector->renew_prior(user, activity.is_absent(user) || (!unknown && users_[user].outcome.certain));
  }

  const ReceiverPlan& plan_;
  Vecs label_logs_, evidence_;
  const std::unique_ptr<Estimator> estimator_;
  std::vector<User> users_;
  int iterations_ = 0;
};

}  // namespace nbpc
