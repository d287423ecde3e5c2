// The loop of joint iterative detection and decoding, for one frame at a time. ops/receiver.py is its
// definition, and receiver_options.py explains the options.
#pragma once

#include <memory>

#include "detectors/enumerating_detector.h"
#include "detectors/ep_detector.h"
#include "parallel.h"
#include "routes.h"

namespace nbpc {

enum Method { kExact, kMaxLog, kEp };
enum Schedule { kParallel, kSerial, kLocal };
enum Stopping { kOnCrc, kWhenSettled, kNever };

inline std::unique_ptr<Detector> make_detector(int method, const Graph& graph,
                                               const Observations& observations, bool full_messages) {
  const auto make = [&](auto semiring) -> std::unique_ptr<Detector> {
    using S = decltype(semiring);
    if (graph.order == 4)
      return std::make_unique<EnumeratingDetector<S, 4>>(graph, observations, full_messages);
    return std::make_unique<EnumeratingDetector<S, 0>>(graph, observations, full_messages);
  };
  if (setting(method, kExact, kEp, "unknown detector") == kEp) {
    return std::make_unique<EpDetector>(graph, observations, full_messages);
  }
  return method == kExact ? make(SumProduct{}) : make(MaxLog{});
}

struct ReceiverOptions {
  explicit ReceiverOptions(Buffers& operands) {
    const auto whole = operands.next<int32_t>("settings", {14});
    threads = whole[0];
    piece_bits = setting(whole[1], 1, 8, "a piece has 1 to 8 bits");
    method = whole[2];
    full_messages = whole[3];
    schedule = setting(whole[4], kParallel, kLocal, "unknown schedule");
    detector_passes = setting(whole[5], 1, 1000, "detector_passes must be between 1 and 1000");
    exact_decoder = whole[6];
    list_size = whole[7];
    list_from = whole[8];
    one_path_first = whole[9];
    list_feedback = whole[10];
    iterations = setting(whole[11], 1, 1000, "iterations must be between 1 and 1000");
    stopping = setting(whole[12], kOnCrc, kNever, "unknown stopping rule");
    warm_start = whole[13];
    const auto real = operands.next<float>("factors", {5});
    damping = real[0], saturation = real[1], hold_below = real[2], fix_below = real[3], list_trust = real[4];
    require(0 <= list_trust && list_trust <= 0.99f, "list_trust must be between 0 and 0.99");
    require(0 <= damping && damping <= 1 && 0 <= saturation && saturation <= 1000,
            "bad damping or saturation");
  }

  int threads, piece_bits, method, schedule, detector_passes, list_size, list_from, iterations, stopping;
  bool full_messages, exact_decoder, one_path_first, list_feedback, warm_start;
  float damping, saturation, hold_below, fix_below, list_trust;
};

// What all threads share.
struct ReceiverPlan {
  ReceiverPlan(Buffers& operands, int num_symbols, int symbol_bits)
      : options(operands),
        graph(operands),
        observations(operands, graph),
        labels(side(observations.codewords, log2_of(graph.order))),
        symbols(side(num_symbols, symbol_bits)),
        to_symbols(operands.next<int32_t>("to_symbols", {graph.users, kAny, symbols.items * symbols.count}),
                   labels, symbols),
        to_labels(operands.next<int32_t>("to_labels", {graph.users, 1, labels.items * labels.count}), symbols,
                  labels) {}

  Side side(int items, int bits) const {
    require(bits % options.piece_bits == 0, "pieces must divide labels and symbols");
    return {items, bits / options.piece_bits, 1 << options.piece_bits};
  }

  const ReceiverOptions options;
  const Graph graph;
  const Observations observations;
  const Side labels, symbols;
  const Routes to_symbols, to_labels;
};

struct Outcome {
  bool passed = false, held = false, fixed = false;
  bool same = false;  // the word is that of the user's last turn
};

// The decoders of all users of a frame.
class Turns {
 public:
  virtual ~Turns() = default;
  // `logs` is [block][piece][value] over the code's symbols. It brings the input and takes the feedback,
  // which the loop damps unless the word is held: then it must be certain. Iterations count from 1.
  virtual Outcome take(int user, int iteration, Vec* logs) = 0;
  virtual void read_payload(int user, float* payload) = 0;
};

class Receiver {
 public:
  Receiver(const ReceiverPlan& plan, std::unique_ptr<Turns> turns)
      : plan_(plan),
        options_(plan.options),
        detector_(make_detector(options_.method, plan.graph, plan.observations, options_.full_messages)),
        turns_(std::move(turns)),
        label_logs_(plan.labels.allocate(kCertain)),
        symbol_logs_(plan.symbols.allocate(kCertain)),
        evidence_(plan.observations.blocks * plan.graph.order) {
    users_.reserve(plan.graph.users);
    for (int user = 0; user < plan.graph.users; ++user) {
      const int size = plan.labels.pieces() * plan.labels.values;
      users_.push_back({Vecs(size), Vecs(size), {}});
      plan.to_labels.move(user, symbol_logs_, users_[user].padding);
    }
  }

  // Returns the iterations used: 0 for a frame that is not valid.
  int receive(int64_t frame, int k, float* payloads, int32_t* passed) {
    const int iterations = detector_->load(frame) ? iterate() : 0;
    for (int user = 0; user < plan_.graph.users; ++user) {
      passed[user] = iterations && users_[user].outcome.passed;
      iterations ? turns_->read_payload(user, payloads + user * k)
                 : void(std::fill_n(payloads + user * k, k, 0.f));
    }
    return iterations;
  }

 private:
  struct User {
    Vecs padding, feedback;  // priors of the pieces of its labels: from the known bits alone, and in all
    Outcome outcome;
  };

  int iterate() {
    for (int user = 0; user < plan_.graph.users; ++user) {
      User& state = users_[user];
      state.outcome = {};
      std::copy_n(state.padding.scalars(), plan_.labels.pieces() * plan_.labels.values * kLanes,
                  state.feedback.scalars());
      set_prior(user);
    }
    for (int iteration = 1;; ++iteration) {
      const int passes = options_.schedule == kParallel ? options_.detector_passes
                         : iteration == 1               ? options_.detector_passes - 1
                                                        : 0;
      for (int pass = 0; pass < passes; ++pass) detector_->refresh(Detector::kEveryone);
      bool all_passed = true, all_fixed = true, settled = iteration >= std::max(2, options_.list_from);
      for (int user = 0; user < plan_.graph.users; ++user) {
        const Outcome& outcome = users_[user].outcome;
        if (!outcome.fixed) take_turn(user, iteration);
        all_passed &= outcome.passed, all_fixed &= outcome.fixed;
        settled &= outcome.fixed || (outcome.held && outcome.same);
      }
      if (all_fixed || iteration == options_.iterations || (options_.stopping == kOnCrc && all_passed) ||
          (options_.stopping == kWhenSettled && settled)) {
        return iteration;
      }
    }
  }

  void take_turn(int user, int iteration) {
    User& state = users_[user];
    if (options_.schedule != kParallel)
      detector_->refresh(options_.schedule == kLocal ? user : Detector::kEveryone);
    detect(user);
    plan_.to_symbols.move(user, label_logs_, symbol_logs_);
    state.outcome = turns_->take(user, iteration, symbol_logs_);
    for (int at = 0; !state.outcome.held && at < plan_.symbols.pieces() * plan_.symbols.values; ++at) {
      symbol_logs_[at] = max(symbol_logs_[at] * options_.damping, splat(-kCertain));
    }
    plan_.to_labels.move(user, symbol_logs_, state.feedback);
    set_prior(user);
  }

  void detect(int user) {
    if (plan_.labels.count == 1) return detector_->evidence(user, label_logs_);
    detector_->evidence(user, evidence_);
    // List feedback is not extrinsic, so it must not come straight back to the decoder.
    const Vec* priors = options_.list_feedback ? users_[user].padding : users_[user].feedback;
    options_.method == kMaxLog ? split_labels<MaxLog>(priors) : split_labels<SumProduct>(priors);
  }

  template <class S>
  NBPC_NOINLINE void split_labels(const Vec* priors) {
    const int order = plan_.graph.order, size = plan_.labels.count * plan_.labels.values;
    for (int block = 0; block < plan_.observations.blocks; ++block) {
      Vec pieces[32];  // two or more pieces of a label of at most 8 bits
      Vec* whole = evidence_ + block * order;
      normalise<MaxLog, 0>(whole, order, [&](int label) NBPC_LAMBDA { return whole[label]; });
      for (int label = 0; label < order; ++label) whole[label] = S::from_log(whole[label]);
      for (int at = 0; at < size; ++at) pieces[at] = S::from_log(priors[block * size + at]);
      split_into_pieces<S>(label_logs_ + block * size, whole, pieces, plan_.labels.count,
                           plan_.labels.values);
    }
  }

  void set_prior(int user) {
    const Side& side = plan_.labels;
    detector_->set_certain(user, users_[user].outcome.held);
    for (int block = 0; block < plan_.observations.blocks; ++block) {
      join_pieces<MaxLog>(detector_->prior(user) + block * plan_.graph.order,
                          users_[user].feedback + block * side.count * side.values, side.count, side.values);
    }
  }

  const ReceiverPlan& plan_;
  const ReceiverOptions& options_;
  const std::unique_ptr<Detector> detector_;
  const std::unique_ptr<Turns> turns_;
  Vecs label_logs_, symbol_logs_, evidence_;
  std::vector<User> users_;
};

// Writes payloads [frame, user, k], CRC status [frame, user] and iterations [frame].
template <class MakeTurns>
void receive_frames(const ReceiverPlan& plan, int k, Buffers& results, MakeTurns make_turns) {
  const int64_t frames = plan.observations.frames, users = plan.graph.users;
  const auto payloads = results.next<float>("bits", {frames, users, k});
  const auto passed = results.next<int32_t>("passed", {frames, users});
  const auto iterations = results.next<int32_t>("iterations", {frames});
  for_each_item(frames, plan.options.threads, 1, [&] {
    return [&, receiver = Receiver(plan, make_turns())](int64_t frame) mutable {
      iterations[frame] = receiver.receive(frame, k, &payloads[frame * users * k], &passed[frame * users]);
    };
  });
}

}  // namespace nbpc
