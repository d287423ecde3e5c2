// Users on the same resources, whose signals the detector may take for each other's. ops/shared_codebooks.py
// is the definition, and explains the method.
#pragma once

#include <utility>

#include "activity.h"
#include "detectors/detector.h"

namespace nbpc {

// `Loop` is the receiver. It tells a user's `outcome`, its `log_ratio` and how to `set_prior` and `forget`.
template <class Loop>
class SharedCodebooks {
 public:
  SharedCodebooks(const Graph& graph, int blocks)
      : graph_(graph),
        blocks_(blocks),
        size_(blocks * graph.order),
        sharers_(graph.users),
        claims_(graph.users) {
    const auto same_resource = [&](int a, int b) { return graph.edge_resource[a] == graph.edge_resource[b]; };
    for (int user = 0; graph.has_silence && user < graph.users; ++user) {
      for (int other = 0; other < graph.users; ++other) {
        const std::vector<int>&own = graph.user_edges[user], &its = graph.user_edges[other];
        if (other != user && std::equal(own.begin(), own.end(), its.begin(), its.end(), same_resource))
          sharers_[user].push_back(other), exist_ = true;
      }
    }
    if (exist_) evidence_ = std::make_unique<Vecs>((graph.users + 1) * size_);
  }

  void start() { drop_claims(), may_restart_ = true; }
  bool claims(int user) const { return claims_[user].sender != kNobody; }
  bool is_disputed(int user) const {
    return claims(user) || std::any_of(sharers_[user].begin(), sharers_[user].end(),
                                       [&](int other) { return claims_[other].sender == user; });
  }

  // What the detector says of a claimant's labels if the sender is silent: [block][label].
  void evidence(int user, Vec* logs) const {
    for (int block = 0; block < blocks_; ++block)
      std::copy_n(evidence_of(user) + block * graph_.order, graph_.labels, logs + block * graph_.labels);
  }

  // Finds the silent users that could have sent the signal of a user on their resources that has no word yet.
  void find_claims(Loop& loop) {
    const Activity& activity = loop.activity;
    if (exist_ && may_restart_ && two_are_stuck(loop)) loop.detector->restart();
    for (int user = 0; exist_ && user < graph_.users; ++user) {
      Claim& claim = claims_[user] = {};
      if (activity.has_sent(user) || activity.is_sure(user)) continue;
      float best = 0;
      for (int sender : sharers_[user]) {
        if (!activity.has_sent(sender) || activity.is_sure(sender) || loop.outcome(sender).held) continue;
        const float sender_gain = present_gain(loop, sender), sender_odds = odds_without(loop, sender, user);
        const float lead = odds_without(loop, user, sender) - sender_odds;
        if (!(lead > -kLargestLag) || (claims(user) && lead - sender_gain <= best)) continue;
        claim = {sender, lead}, best = lead - sender_gain;
        std::copy_n(scratch(), size_, evidence_of(user));
      }
    }
  }

  // After the decoders' turns: each signal goes to the user whose code fits it best.
  void settle_claims(Loop& loop) {
    for (int user = 0; exist_ && user < graph_.users; ++user) {
      if (is_disputed(user)) loop.set_prior(user);  // its feedback may have been withheld
    }
    for (int sender = 0; exist_ && sender < graph_.users; ++sender) {
      if (claims(sender) || !is_disputed(sender)) continue;
      int winner = sender;
      float best = present_gain(loop, sender);
      for (int user : sharers_[sender]) {
        if (claims_[user].sender != sender) continue;
        const float merit = claims_[user].lead + gain(loop, user, evidence_of(user));
        if (merit > best) winner = user, best = merit;
      }
      for (int user : sharers_[sender]) {
        if (claims_[user].sender == sender && user != winner) loop.forget(user), loop.set_prior(user);
      }
      if (winner == sender) continue;
      loop.activity.exchange(sender, winner), loop.forget(sender), loop.set_prior(winner);
      refresh_without(loop, winner, sender), loop.detector->refresh(sender);
    }
    may_restart_ = drop_claims();
  }

 private:
  static constexpr int kNobody = -1;
  static constexpr float kLargestLag = 30, kPassed = 10, kRange = 2 * kCertain, kImpossible = 1e12f;

  struct Claim {
    int sender = kNobody;
    float lead = 0;  // the logarithm of claimant : sender, for any labels at all
  };

  // Returns whether there were any.
  bool drop_claims() {
    bool any = false;
    for (Claim& claim : claims_) any |= std::exchange(claim, {}).sender != kNobody;
    return any;
  }

  bool two_are_stuck(const Loop& loop) const {
    const auto is_stuck = [&](int user) { return loop.activity.has_sent(user) && !loop.outcome(user).held; };
    for (int user = 0; user < graph_.users; ++user) {
      if (is_stuck(user) && std::any_of(sharers_[user].begin(), sharers_[user].end(), is_stuck)) return true;
    }
    return false;
  }

  Vec* evidence_of(int user) const { return *evidence_ + user * size_; }
  Vec* scratch() const { return evidence_of(graph_.users); }

  void refresh_without(Loop& loop, int user, int silent) const {
    Vec* prior = loop.detector->prior(silent);
    for (int at = 0; at < size_; ++at)
      prior[at] = splat(at % graph_.order < graph_.labels ? -kImpossible : 0.f);
    loop.detector->renew_prior(silent, false);
    loop.detector->refresh(user);
    loop.set_prior(silent);
  }

  // Into `scratch`. Its range is cut, or rounding would hide the differences between users.
  void read_evidence(Loop& loop, int user) const {
    loop.detector->evidence(user, scratch(), true);
    for (Vec* logs = scratch(); logs < scratch() + size_; logs += graph_.order)
      normalise_logs<0>(logs, graph_.order, kRange, [&](int label) NBPC_LAMBDA { return logs[label]; });
  }

  // Leaves the evidence in `scratch`, and the detector as it was.
  float odds_without(Loop& loop, int user, int silent) const {
    loop.detector->remember();
    refresh_without(loop, user, silent);
    read_evidence(loop, user);
    loop.detector->recall();
    return loop.activity.prior_odds(user) + loop.log_ratio(user, scratch(), false);
  }

  // How much better the evidence fits the decoder's feedback than any labels.
  float gain(Loop& loop, int user, const Vec* evidence) const {
    return loop.log_ratio(user, evidence, true) - loop.log_ratio(user, evidence, false) +
           kPassed * loop.outcome(user).passed;
  }

  float present_gain(Loop& loop, int user) const {
    read_evidence(loop, user);
    return gain(loop, user, scratch());
  }

  const Graph& graph_;
  const int blocks_, size_;
  std::vector<std::vector<int>> sharers_;  // for each user, the others on the same resources
  bool exist_ = false, may_restart_ = true;
  std::vector<Claim> claims_;
  std::unique_ptr<Vecs> evidence_;  // [user][block][label or silence], and one more as scratch
};

}  // namespace nbpc
