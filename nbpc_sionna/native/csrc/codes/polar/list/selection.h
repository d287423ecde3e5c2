// Finds the best extensions of a list's paths by one symbol.
#pragma once

#include "../../../shuffles.h"
#include "../list_decoder.h"

namespace nbpc {

// A key ranks a probability, and carries a tag below `tags` in its lowest bits: in a short list the path,
// counted backwards, and then the symbol. Ties go to the larger symbol, so that a silent channel does not
// yield the zero word, which passes every CRC.
template <class S>
NBPC_INLINE Ints key_of(Vec probability, int tags, Ints tag) {
  return (S::to_rank(probability) & -tags) | tag;
}

template <class S>
NBPC_INLINE Vec probability_of(Ints key, int tags) {
  return S::from_rank(key & -tags);
}

// The key of the likeliest of some values, and the rank of the others together.
template <class S>
struct Leader {
  Ints top, rest;

  NBPC_INLINE static Leader of_two(Ints a, Ints b) { return {max(a, b), min(a, b)}; }

  NBPC_INLINE Leader with(Ints key) const { return {max(top, key), plus(rest, min(top, key))}; }
  NBPC_INLINE Leader with(Leader other) const { return Leader{top, plus(rest, other.rest)}.with(other.top); }

  NBPC_INLINE static Ints plus(Ints a, Ints b) {
    return std::is_same_v<S, SumProduct> ? (Ints)((Vec)a + (Vec)b) : max(a, b);
  }
};

template <int Q>
NBPC_INLINE Ints top_key(const Ints* keys, int q) {
  return fold<Q>(
      q, [&](int value) NBPC_LAMBDA { return keys[value]; },
      [](Ints a, Ints b) NBPC_LAMBDA { return max(a, b); });
}

// The largest key below `bound`. Where there is none, the result is not below it.
template <int Q>
NBPC_INLINE Ints next_key(const Ints* keys, int q, Ints bound) {
  // Keys below the bound wrap round to the top of the unsigned range, still in order.
  const Unsigned gap = fold<Q>(
      q, [&](int value) NBPC_LAMBDA { return (Unsigned)keys[value] - (Unsigned)bound; },
      [](Unsigned a, Unsigned b) NBPC_LAMBDA { return max(a, b); });
  return (Ints)(gap + (Unsigned)bound);
}

template <class S, int Q>
NBPC_INLINE Vec mass_below(const Ints* keys, int q, int tags, Ints bound) {
  return fold<Q>(
      q,
      [&](int value) NBPC_LAMBDA {
        return keys[value] < bound ? probability_of<S>(keys[value], tags) : splat(S::kZero);
      },
      [](Vec a, Vec b) NBPC_LAMBDA { return S::plus(a, b); });
}

// The `count` largest of the first `Width` lanes of Q vectors of different keys, in the first lanes. They
// fall unless Q is 2 and they fill the width. Each round merges in every lane's next key.
template <int Q, int Width>
inline Ints best_few(const Ints* keys, int count) {
  Ints taken = top_key<Q>(keys, Q), kept = sorted<Width, false>(taken);
  if constexpr (Q == 2) {
    kept = max(kept, sorted<Width, true>(min(keys[0], keys[1])));
    return count == Width ? kept : sorted<Width, false, Width>(kept);
  }
  for (int round = 1; round < Q; ++round) {
    taken = next_key<Q>(keys, Q, taken);
    if (round > 1 && !lanes_above(taken, permute(kept, splat(count - 1)))) break;
    kept = sorted<Width, false, Width>(max(kept, sorted<Width, true>(taken)));
  }
  return kept;
}

// The same for a list of several vectors, whose keys are [group][value] and tagged with the value alone.
// Each path starts with its best key. Then the best other key replaces the worst path while it is better.
template <int Q>
class BestMany {
 public:
  static constexpr int kMaxGroups = kMaxList / kLanes;

  // Of each new path.
  Ints kept[kMaxGroups], origins[kMaxGroups];
  // Of each earlier path: its keys from this one up have been in the list.
  Ints taken[kMaxGroups];

  // Returns how many paths were replaced.
  NBPC_NOINLINE int select(const Ints* keys, int q, int count, bool splits) {
    q = known_or<Q>(q);
    const int groups = blocks_for(count), bands = (groups + kBand - 1) / kBand;
    const auto find_contenders = [&](int group) NBPC_LAMBDA {
      const Ints next = next_key<Q>(keys + group * q, q, taken[group]);
      contenders_[group] = next < taken[group] ? next : Ints{};
    };
    for (int group = 0; group < groups; ++group) {
      origins[group] = group * kLanes + lane_numbers();
      taken[group] = top_key<Q>(keys + group * q, q);
      kept[group] = origins[group] < count ? taken[group] : splat(INT32_MAX);
      find_contenders(group);
    }
    if (!splits) return 0;
    // The extremes of each band of groups, so that a round need not look through a long list.
    Ints worst_of[kMaxGroups / kBand], best_of[kMaxGroups / kBand];
    const auto review = [&](int band) NBPC_LAMBDA {
      Ints worst = kept[band * kBand], best = contenders_[band * kBand];
      for (int group = band * kBand + 1; group < std::min(groups, (band + 1) * kBand); ++group) {
        worst = min(worst, kept[group]), best = max(best, contenders_[group]);
      }
      worst_of[band] = worst, best_of[band] = best;
    };
    for (int band = 0; band < bands; ++band) review(band);
    int rounds = 0;
    for (; rounds + 1 < count; ++rounds) {
      Ints worst = worst_of[0], best = best_of[0];
      for (int band = 1; band < bands; ++band)
        worst = min(worst, worst_of[band]), best = max(best, best_of[band]);
      worst = across_lanes(worst, [](Ints a, Ints b) { return min(a, b); });
      best = largest(best);
      if ((best[0] & -q) <= worst[0]) break;
      const int from = find(contenders_, find(best_of, 0, best) / kLanes * kBand, best);
      const int to = find(kept, find(worst_of, 0, worst) / kLanes * kBand, worst);
      const int source = from / kLanes, target = to / kLanes;
      const Ints is_target = lane_numbers() == to % kLanes, is_source = lane_numbers() == from % kLanes;
      replaced[rounds] = worst[0];
      kept[target] = is_target ? best : kept[target];
      origins[target] = is_target ? splat(from) : origins[target];
      taken[source] = is_source ? best : taken[source];
      find_contenders(source);
      review(source / kBand);
      if (target / kBand != source / kBand) review(target / kBand);
    }
    return rounds;
  }

  int32_t replaced[kMaxList];  // their keys

 private:
  static constexpr int kBand = 8;

  // The first lane that has the key, from vector `first` on. There must be one.
  NBPC_INLINE static int find(const Ints* keys, int first, Ints wanted) {
    for (int index = first;; ++index) {
      if (const unsigned lanes = lanes_with(keys[index] == wanted))
        return index * kLanes + __builtin_ctz(lanes);
    }
  }

  Ints contenders_[kMaxGroups];
};

}  // namespace nbpc
