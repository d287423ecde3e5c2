// The paths of a list decoder: their metrics, and how information and frozen symbols change them.
#pragma once

#include "list_decoder.h"

namespace nbpc {

// Lanes run over positions and, within a position, over `width` paths: the list size rounded up to a
// power of two. Fewer lanes than a vector repeat through it. With `Wide`, the paths fill several vectors,
// the groups.
template <class S, int Q, bool Wide>
class Paths {
 public:
  static constexpr int kMaxGroups = Wide ? kMaxList / kLanes : 1;

  Paths(int q, int list_size, bool wants_pruned)
      : width(list_size == 1 ? 1 : 2 << log2_of(list_size - 1)),
        list_size(list_size),
        q_(q),
        wants_pruned_(wants_pruned) {
    for (int group = 0; group < groups(); ++group) {
      numbers[group] = (group * kLanes + lane_numbers()) & (width - 1);
      unused_[group] = numbers[group] < list_size ? splat(S::kZero) : splat(3e38f);
    }
  }

  const int width, list_size;
  Ints numbers[kMaxGroups];  // the path in each lane
  Vec metrics[kMaxGroups];

  NBPC_INLINE int groups() const { return Wide ? width / kLanes : 1; }

  void restart() {
    for (int group = 0; group < groups(); ++group) {
      metrics[group] = numbers[group] == 0 ? splat(S::kOne) : splat(S::kZero);
    }
    pruned_ = splat(S::kZero);
  }

  // The probability of all dropped paths, each times its chance of meeting the later frozen symbols, on
  // the scale of the metrics (Yuan, Duffy and Medard, "Soft-output successive cancellation list decoding").
  Vec pruned() const {
    const Vec once = lane_numbers() < width ? pruned_ : splat(S::kZero);
    return across_lanes(once, [](Vec a, Vec b) { return S::plus(a, b); });
  }

  // Charges the paths for `bits` frozen bits in `count` symbols; chance(block) is the probability that they
  // have their values.
  template <class Chance>
  NBPC_INLINE void freeze(int count, int bits, Chance chance) {
    typename S::LongProduct factors[kMaxGroups];
    for (int group = 0; group < groups(); ++group) factors[group].start(chance(group));
    for (int block = groups(); block < blocks_for(count * width); ++block) {
      factors[Wide ? block & (groups() - 1) : 0].multiply(chance(block));
    }
    for (int distance = width; distance < std::min(kLanes, count * width); distance *= 2) {
      factors[0].merge_lanes(distance);
    }
    S::weigh(metrics, factors, groups(), pruned_, bits);
  }

  // Gives each path the likeliest word of a subtree without frozen symbols, if decoding it symbol by
  // symbol is sure to end there: when all other words of any path weigh less than the weakest survivor.
  NBPC_NOINLINE bool try_likeliest(const Vec* messages, int count, bool splits, Ints* symbols) {
    const int q = known_or<Q>(q_);
    Vec best[kMaxGroups], rest[kMaxGroups];
    const auto extend = [&](int group, Vec top, Vec others) NBPC_LAMBDA {
      rest[group] = S::plus(S::times(rest[group], S::plus(top, others)), S::times(best[group], others));
      best[group] = S::times(best[group], top);
    };
    for (int group = 0; group < groups(); ++group)
      best[group] = splat(S::kOne), rest[group] = splat(S::kZero);
    for (int block = 0; block < blocks_for(count * width); ++block) {
      const Vec* message = messages + block * q;
      const Ints top = fold<Q>(
          q, [&](int value) NBPC_LAMBDA { return key(message[value], value); },
          [](Ints a, Ints b) NBPC_LAMBDA { return max(a, b); });
      symbols[block] = top & (q - 1);
      extend(Wide ? block & (groups() - 1) : 0, value_of(top), mass_below(message, top));
    }
    for (int distance = width; distance < std::min(kLanes, count * width); distance *= 2) {
      extend(0, swap_lanes(best[0], distance), swap_lanes(rest[0], distance));
    }
    Vec weakest = splat(3e38f), strongest = splat(S::kZero);
    for (int group = 0; group < groups(); ++group) {
      if (!splits && count > 1 && lanes_above(best[group], rest[group]) != kAllLanes) return false;
      best[group] = S::times(best[group], metrics[group]);
      rest[group] = S::times(rest[group], metrics[group]);
      weakest = min(weakest, max(best[group], unused_[group]));
      strongest = max(strongest, rest[group]);
    }
    if (splits && lanes_above(smallest(weakest), strongest) != kAllLanes) return false;
    for (int group = 0; group < groups(); ++group) {
      metrics[group] = best[group];
      pruned_ = S::plus(pruned_, rest[group]);
    }
    keep_in_range();
    return true;
  }

  // Extends the paths by one symbol and keeps the best. Each first takes its likeliest symbol; then the
  // best other extension replaces the worst path for as long as it is better. `stride` is 0 where all
  // groups share one message.
  NBPC_NOINLINE void split(const Vec* messages, int stride, Ints* symbols_out, Ints* origins_out) {
    const int q = known_or<Q>(q_);
    Vec kept[kMaxGroups], rivals[kMaxGroups], dropped = splat(S::kZero);
    Ints symbols[kMaxGroups], origins[kMaxGroups], taken[kMaxGroups], next[kMaxGroups];
    Ints keys[Q && !Wide ? Q : 1];
    const auto key_at = [&](int group, int value) NBPC_LAMBDA {
      return Q && !Wide ? keys[value] : key(messages[group * stride + value], value);
    };
    const auto find_rivals = [&](int group) NBPC_LAMBDA {
      // Keys below the taken one wrap round to the top of the unsigned range, still in order.
      const Unsigned gap = fold<Q>(
          q, [&](int value) NBPC_LAMBDA { return (Unsigned)key_at(group, value) - (Unsigned)taken[group]; },
          [](Unsigned a, Unsigned b) NBPC_LAMBDA { return max(a, b); });
      next[group] = (Ints)(gap + (Unsigned)taken[group]);
      rivals[group] = (Ints)gap < 0 ? S::times(metrics[group], value_of(next[group])) : splat(S::kZero);
    };
    if constexpr (Q && !Wide) {
      for_values<Q>(q, [&](int value) NBPC_LAMBDA { keys[value] = key(messages[value], value); });
    }
    for (int group = 0; group < groups(); ++group) {
      taken[group] = fold<Q>(
          q, [&](int value) NBPC_LAMBDA { return key_at(group, value); },
          [](Ints a, Ints b) NBPC_LAMBDA { return max(a, b); });
      kept[group] = max(S::times(metrics[group], value_of(taken[group])), unused_[group]);
      symbols[group] = taken[group] & (q - 1);
      origins[group] = numbers[group];
      find_rivals(group);
    }
    // The extremes of each band of groups, so that a round need not look through a long list.
    Vec worst_of[kMaxBands], best_of[kMaxBands];
    const int bands = (groups() + kBand - 1) / kBand, band_size = std::min(groups(), kBand);
    const auto review = [&](int band) NBPC_LAMBDA {
      Vec worst = kept[band * kBand], best = rivals[band * kBand];
      for (int group = band * kBand + 1; group < band * kBand + band_size; ++group) {
        worst = min(worst, kept[group]), best = max(best, rivals[group]);
      }
      worst_of[band] = worst, best_of[band] = best;
    };
    for (int band = 0; band < bands; ++band) review(band);
    for (int round = 1; round < list_size; ++round) {
      Vec worst = worst_of[0], best = best_of[0];
      for (int band = 1; band < bands; ++band)
        worst = min(worst, worst_of[band]), best = max(best, best_of[band]);
      worst = smallest(worst);
      if (!lanes_above(best, worst)) break;
      best = largest(best);
      const int from = find(rivals, kBand * first_with(best_of, bands, best), band_size, best);
      const int to = find(kept, kBand * first_with(worst_of, bands, worst), band_size, worst);
      const int source = Wide ? from / kLanes : 0, target = Wide ? to / kLanes : 0;
      const Ints replaced = numbers[target] == to;
      dropped = replaced ? S::plus(dropped, worst) : dropped;
      kept[target] = replaced ? best : kept[target];
      symbols[target] = replaced ? permute(next[source], splat(from)) & (q - 1) : symbols[target];
      origins[target] = replaced ? splat(from) : origins[target];
      taken[source] = numbers[source] == from ? next[source] : taken[source];
      if (Q == 2) {
        rivals[source] = numbers[source] == from ? splat(S::kZero) : rivals[source];
      } else {
        find_rivals(source);
      }
      review(source / kBand);
      if (target / kBand != source / kBand) review(target / kBand);
    }
    for (int group = 0; group < groups(); ++group) {
      if (wants_pruned_) {
        dropped =
            S::plus(dropped, S::times(metrics[group], mass_below(messages + group * stride, taken[group])));
      }
      metrics[group] = numbers[group] < list_size ? kept[group] : splat(S::kZero);
      symbols_out[group] = symbols[group];
      origins_out[group] = origins[group];
    }
    pruned_ = S::plus(pruned_, dropped);
    keep_in_range();
  }

 private:
  static constexpr int kBand = 8, kMaxBands = (kMaxGroups + kBand - 1) / kBand;

  // A key ranks a probability and carries its symbol in the lowest bits. Ties go to the larger symbol, so
  // that a silent channel does not yield the zero word, which passes every CRC.
  NBPC_INLINE Ints key(Vec probability, int value) const {
    return (S::to_rank(probability) & -known_or<Q>(q_)) | value;
  }

  NBPC_INLINE Vec value_of(Ints key) const { return S::from_rank(key | (known_or<Q>(q_) - 1)); }

  NBPC_INLINE Vec mass_below(const Vec* message, Ints bound) const {
    return fold<Q>(
        q_,
        [&](int value)
            NBPC_LAMBDA { return key(message[value], value) < bound ? message[value] : splat(S::kZero); },
        [](Vec a, Vec b) NBPC_LAMBDA { return S::plus(a, b); });
  }

  NBPC_INLINE static int first_with(const Vec* values, int count, Vec wanted) {
    int index = 0;
    while (index + 1 < count && !lanes_equal(values[index], wanted)) ++index;
    return index;
  }

  // The path that has the value, among `count` groups from `first` on.
  NBPC_INLINE static int find(const Vec* values, int first, int count, Vec wanted) {
    const int group = first + first_with(values + first, count, wanted);
    return group * kLanes + __builtin_ctz(lanes_equal(values[group], wanted) | 1u << (kLanes - 1));
  }

  NBPC_INLINE void keep_in_range() {
    if constexpr (std::is_same_v<S, SumProduct>) {
      Vec top = metrics[0];
      for (int group = 1; group < groups(); ++group) top = max(top, metrics[group]);
      if (lanes_above(top, splat(0x1p-16f))) return;
      for (int group = 0; group < groups(); ++group) metrics[group] *= 0x1p16f;
      pruned_ = min(pruned_ * 0x1p16f, splat(1e30f));
    }
  }

  const int q_;
  const bool wants_pruned_;
  Vec unused_[kMaxGroups];  // above every metric in the lanes past the list size, so that they stay empty
  Vec pruned_;
};

}  // namespace nbpc
