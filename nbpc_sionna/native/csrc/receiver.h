// The loop of joint iterative detection and decoding, for one frame. ops/jidd.py is its definition.
#pragma once

#include "activity.h"
#include "alternatives.h"
#include "detectors/detector.h"
#include "parallel.h"
#include "receiver_plan.h"
#include "shared_codebooks.h"

namespace nbpc {

// A frame is: start, then while it is running, for each user that waits: refresh, gather and decode.
class Receiver {
 public:
  explicit Receiver(const ReceiverPlan& plan)
      : detector(make_detector(plan.method, plan.graph, plan.signal, plan.full_messages)),
        turns(plan.code->make_turns(plan.turns)),
        symbol_logs(plan.symbols.allocate(kCertain)),
        activity(plan.graph, plan.signal, plan.code->k),
        plan_(plan),
        label_logs_(plan.labels.allocate(kCertain)),
        evidence_(plan.signal.blocks * plan.graph.order),
        estimator_(plan.pilots_and_prior
                       ? std::make_unique<Estimator>(plan.graph, plan.signal, *plan.pilots_and_prior)
                       : nullptr),
        shared_codebooks_(plan.graph, plan.signal.blocks),
        alternatives_(plan.graph, plan.signal, plan.labels) {
    users_.reserve(plan.graph.users);
    for (int user = 0; user < plan.graph.users; ++user) {
      const int size = plan.labels.pieces() * plan.labels.values;
      users_.push_back({Vecs(size), Vecs(size), {}, 0});
      plan.to_labels.move(user, symbol_logs, users_[user].padding);
    }
  }

  void start(int64_t frame) {
    iterations_ = 0, shared_codebooks_.start();
    running = activity.start(plan_.activity ? plan_.activity + frame * plan_.graph.users : nullptr) &&
              !activity.is_empty() && detector->load(frame);
    for (int user = 0; user < plan_.graph.users; ++user) {
      forget(user), users_[user].steps = 0;
      set_prior(user);
    }
    if (estimator_) {
      estimator_->start(frame), tell_estimator();
      if (plan_.pilots_and_prior->profiles > 1 && plan_.turns.iterations > 1) estimate();
    }
    for (int pass = 0; running && pass < Activity::kFirstPasses; ++pass) sense();
    if (running) shared_codebooks_.find_claims(*this);
  }

  // Whoever may have sent has a first turn, with which its decoder starts afresh.
  bool waits(int user) const {
    return running && !users_[user].outcome.fixed &&
           (shared_codebooks_.claims(user) ||
            !(iterations_ ? activity.is_silent(user) : activity.is_absent(user)));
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
    Vec* whole = whole_labels();
    given ? void(load_rows(whole, given, plan_.labels.items, plan_.graph.labels, plan_.signal.blocks))
          : detector->evidence(user, whole);
    if (shared_codebooks_.claims(user)) shared_codebooks_.evidence(user, whole);
    if (estimator_) estimator_->correct(user, whole);
    // List feedback is not extrinsic, so it must not come straight back to the decoder.
    to_symbols(user, plan_.list_feedback ? users_[user].padding : users_[user].feedback);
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
    shared_codebooks_.settle_claims(*this);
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
    running ? shared_codebooks_.find_claims(*this) : check_words();
  }

  void write(int64_t frame, const Decisions& out) {
    out.iterations[frame] = iterations_;
    for (int user = 0, k = plan_.code->k; user < plan_.graph.users; ++user) {
      const int64_t block = frame * plan_.graph.users + user;
      const bool has_word = iterations_ && activity.has_sent(user);
      out.passed[block] = has_word && (is_accepted(users_[user]) || users_[user].outcome.unchecked);
      out.steps[block] = users_[user].steps;
      if (out.activity) out.activity[block] = iterations_ ? activity.probability(user) : 0;
      has_word ? turns->read_payload(user, &out.payloads[block * k])
               : void(std::fill_n(&out.payloads[block * k], k, 0.f));
    }
    if (out.h) {
      const int64_t first = frame * (size_of(plan_.signal.h.shape) / plan_.signal.frames);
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
  friend class SharedCodebooks<Receiver>;

  struct User {
    Vecs padding, feedback;  // priors of the pieces of its labels: from the known bits alone, and in all
    Outcome outcome;
    int steps;
  };

  static bool is_accepted(const User& user) { return user.outcome.passed && !user.outcome.refused; }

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

  void forget(int user) { users_[user].outcome = {}, forget_feedback(users_[user]); }

  void forget_feedback(User& state) const {
    std::copy_n(state.padding.scalars(), plan_.labels.pieces() * plan_.labels.values * kLanes,
                state.feedback.scalars());
  }

  // Weighs the words that passed against alternatives. The frame has ended, so the priors may be spoilt.
  void check_words() {
    if (!plan_.check_list_size || std::none_of(users_.begin(), users_.end(), is_accepted)) return;
    alternatives_.start(*detector);
    float largest_error = 0;
    for (int user = 0; user < plan_.graph.users; ++user) {
      User& state = users_[user];
      forget_feedback(state), state.outcome.certain = false;
      if (activity.has_sent(user)) {
        turns->write_word(user, symbol_logs), plan_.to_labels.move(user, symbol_logs, label_logs_);
        alternatives_.decide(user, label_logs_, state.feedback);
        largest_error = std::max(largest_error, state.outcome.error);
      }
      set_prior(user);
    }
    detector->restart();
    for (int pass = 0; pass < Alternatives::kPasses; ++pass) detector->refresh(Detector::kEveryone);
    for (int user = 0; user < plan_.graph.users; ++user) {
      if (!activity.has_sent(user)) continue;
      detector->evidence(user, whole_labels()), to_symbols(user, users_[user].padding);
      detector->evidence(user, evidence_);
      turns->list_others(user, symbol_logs, plan_.check_list_size, [&] {
        plan_.to_labels.move(user, symbol_logs, label_logs_);
        alternatives_.add(user, label_logs_, evidence_);
      });
    }
    alternatives_.relate(largest_error);
    for (int user = 0; user < plan_.graph.users; ++user) {
      if (!is_accepted(users_[user])) continue;
      const float error = std::max(alternatives_.error(user), 1 - activity.probability(user));
      users_[user].outcome.refused = !(error < plan_.accept_below);
    }
  }

  Vec* whole_labels() const { return plan_.labels.count == 1 ? label_logs_ : evidence_; }

  // Sets `symbol_logs` from `whole_labels`.
  void to_symbols(int user, const Vec* priors) {
    const auto split = plan_.max_log ? &Side::split<MaxLog> : &Side::split<SumProduct>;
    if (plan_.labels.count > 1) (plan_.labels.*split)(label_logs_, evidence_, priors);
    plan_.to_symbols.move(user, label_logs_, symbol_logs);
  }

  const Outcome& outcome(int user) const { return users_[user].outcome; }

  auto label_priors(int user) const {
    return [this, &state = users_[user]](Vec* logs, int block, bool informed) {
      plan_.labels.join(logs, 0, informed ? state.feedback : state.padding, block, 1);
    };
  }

  float log_ratio(int user, const Vec* evidence, bool informed) {
    return activity.log_ratio(evidence, informed, label_priors(user));
  }

  // A pass of the detector that weighs each user's activity anew, in turn: all at once would oscillate.
  void sense() {
    if (!plan_.graph.has_silence) return;
    for (int user = 0; user < plan_.graph.users; ++user) {
      const User& state = users_[user];
      detector->refresh(user);
      detector->evidence(user, evidence_, true);
      activity.weigh(user, evidence_, state.outcome.passed || state.outcome.held, label_priors(user));
      if (state.outcome.held && !activity.has_sent(user)) forget(user);
      set_prior(user);
    }
  }

  void set_prior(int user) {
    const bool unknown = plan_.graph.has_silence;
    const int blocks = plan_.signal.blocks, order = plan_.graph.order;
    Vec* prior = detector->prior(user);
    const bool withheld =
        unknown && !iterations_ && !users_[user].outcome.held && shared_codebooks_.is_disputed(user);
    plan_.labels.join(prior, order, withheld ? users_[user].padding : users_[user].feedback, 0, blocks);
    for (int block = 0; unknown && block < blocks; ++block)
      activity.add_silence(user, block, prior + block * order);
    detector->renew_prior(user, activity.is_absent(user) || (!unknown && users_[user].outcome.certain));
  }

  const ReceiverPlan& plan_;
  Vecs label_logs_, evidence_;
  const std::unique_ptr<Estimator> estimator_;
  SharedCodebooks<Receiver> shared_codebooks_;
  Alternatives alternatives_;
  std::vector<User> users_;
  int iterations_ = 0;
};

}  // namespace nbpc
