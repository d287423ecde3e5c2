// What a finished list says: its best word, how likely that is wrong, and soft values.
#pragma once

#include <cmath>

#include "../list_decoder.h"
#include "words.h"

namespace nbpc {

template <class S>
class ListResult : public WordDecoder {
 public:
  bool listed(int path, Ints* word) final {
    if (syndromes_.scalars()[path] != 0 || !(metric(path) > S::kZero / 2)) return false;
    const auto symbols_of = words_.reader();
    for (int block = 0; block < code_.blocks; ++block) word[block] = symbols_of(block, path);
    return true;
  }

  Vec list_shares(float trust, Vec* shares) final {
    const int q = code_.q;
    Vec total = max(pruned_, splat(S::kLeast)), left = splat(1.f);
    for (int path = 0; path < list_size_; ++path) total = S::plus(total, splat(metric(path)));
    const Vec scale = S::times(S::inverse(total), S::from_log(log(splat(trust))));
    for (int group = 0; group < groups_; ++group) weights_[group] = S::times(metrics_[group], scale);
    std::fill_n(shares, code_.blocks * q, splat(S::kZero));
    const auto symbols_of = words_.reader();
    for (int block = 0; block < code_.blocks; ++block) {
      Vec* share = shares + block * q;
      for (int path = 0; path < list_size_; ++path) {
        const Vec weight = splat(weights_.scalars()[path]);
        if (block == 0) left -= weight;
        Ints distance = symbols_of(block, path);
        for (int value = 0; value < q; value += 2, distance -= 2) {
          share[value] = S::plus(share[value], distance == 0 ? weight : splat(S::kZero));
          share[value + 1] = S::plus(share[value + 1], distance == 1 ? weight : splat(S::kZero));
        }
      }
    }
    return std::is_same_v<S, SumProduct> ? left : Vec{};
  }

  void dissent(const Ints* word, Vec* against, Vec* along) final {
    Vec top = splat(S::kZero);
    for (int group = 0; group < groups_; ++group) top = max(top, metrics_[group]);
    top = S::to_log(largest(top));
    for (int group = 0; group < groups_; ++group) weights_[group] = exp(S::to_log(metrics_[group]) - top);
    constexpr int kTogether = 4;  // bits, whose sums stay in registers
    const auto symbols_of = words_.reader();
    for (int block = 0; block < code_.blocks; ++block) {
      for (int first = 0; first < code_.bits; first += kTogether) {
        Vec same[kTogether] = {}, other[kTogether] = {};
        for (int path = 0; path < list_size_; ++path) {
          const Vec weight = splat(weights_.scalars()[path]);
          const Ints difference = (symbols_of(block, path) ^ word[block]) >> first;
          for_values<kTogether>(0, [&](int bit) NBPC_LAMBDA {
            const Vec share = (difference & (1 << bit)) == 0 ? weight : Vec{};
            same[bit] += share, other[bit] += weight - share;
          });
        }
        for_values<kTogether>(0, [&](int bit) NBPC_LAMBDA {
          const int at = block * code_.bits + first + bit;
          if (first + bit < code_.bits) against[at] = other[bit], along[at] = same[bit];
        });
      }
    }
  }

 protected:
  NBPC_NOINLINE ListResult(const PolarTables& code, int list_size)
      : code_(code),
        list_size_(list_size),
        groups_(blocks_for(list_size)),
        words_(code, groups_),
        metrics_(groups_),
        weights_(groups_),
        syndromes_(groups_) {}

  NBPC_NOINLINE Verdict choose(const Vec* metrics, Vec pruned, Ints* word) {
    std::copy_n(metrics, groups_, static_cast<Vec*>(metrics_));
    pruned_ = across_lanes(pruned, S::plus);
    words_.finish(syndromes_);
    Vec top = splat(S::kZero), top_passing = top;
    for (int group = 0; group < groups_; ++group) {
      weights_[group] = syndromes_[group] == 0 ? metrics[group] : splat(S::kZero);
      top = max(top, metrics[group]), top_passing = max(top_passing, weights_[group]);
    }
    const bool passed = lanes_above(top_passing, splat(S::kZero / 2));
    top = largest(passed ? top_passing : top);
    int best = 0;
    for (int group = groups_ - 1; group >= 0; --group) {
      const unsigned lanes = lanes_equal(passed ? weights_[group] : metrics[group], top);
      if (lanes) best = group * kLanes + __builtin_ctz(lanes);
    }
    const auto symbols_of = words_.reader();
    for (int block = 0, blocks = code_.blocks; block < blocks; ++block) word[block] = symbols_of(block, best);
    if (!passed) return {false, 1};

    Vec others = splat(S::kZero);
    for (int group = 0; group < groups_; ++group) {
      others = group * kLanes + lane_numbers() == best ? others : S::plus(others, weights_[group]);
    }
    const Vec unlisted = S::halved(pruned_, code_.check_bits);
    others = S::plus(across_lanes(others, S::plus), unlisted);
    const float odds = (S::to_log(top) - S::to_log(others))[0];
    const float error = 1 / (1 + std::exp(std::min(odds, 80.f)));
    return {true, error, error * exp(S::to_log(unlisted) - S::to_log(others))[0]};
  }

  const PolarTables& code_;
  const int list_size_, groups_;
  ListWords words_;

 private:
  float metric(int path) const { return metrics_.scalars()[path]; }

  Vecs metrics_, weights_;
  IntVecs syndromes_;
  Vec pruned_;
};

}  // namespace nbpc
