// The paths of a list decoder: their metrics, and how information and frozen symbols change them.
#pragma once

#include "selection.h"
#include "words.h"

namespace nbpc {

// A lane is a path. With `Long`, the paths may fill several vectors, the groups.
//
// Messages that were not normalised still hold the probability of all that a path decided since they last
// were. So a path's metric is its `base`, the metric of that time, times what the messages say now.
template <class S, int Q, bool Long>
class Paths {
 public:
  static constexpr int kMaxGroups = Long ? kMaxList / kLanes : 1;

  Paths(int q, int list_size, bool wants_pruned)
      : q_(q), list_size_(list_size), wants_pruned_(wants_pruned), keys_(Long ? groups() * q : 0) {}

  Vec metrics[kMaxGroups];
  // Lane by lane, the probability of all dropped paths, each times its chance of meeting the later frozen
  // symbols, on the scale of the metrics (Yuan, Duffy and Medard, "Soft-output successive cancellation
  // list decoding").
  Vec pruned;
  int alive;  // at most so many paths are possible; unless Q is 2, they are the first

  NBPC_INLINE int groups() const { return Long ? blocks_for(list_size_) : 1; }
  NBPC_INLINE static Ints numbers(int group) { return group * kLanes + lane_numbers(); }

  // Calls body(width) with a constant. Sorting and transposing wait for each of their steps, and the usual
  // list fills only half of the widest vectors.
  template <class Body>
  NBPC_INLINE auto with_width(Body body) const {
    if constexpr (kLanes == 16 && !Long) {
      if (list_size_ <= 8) return body(std::integral_constant<int, 8>());
    }
    return body(std::integral_constant<int, kLanes>());
  }

  // The values of the paths `origins`, where groups lie `stride` vectors apart.
  template <class V>
  NBPC_INLINE V pick(const V* values, int stride, Ints origins) const {
    if (Long && (kLanes == 4 || groups() > 4)) {
      const Ints places = (origins & -kLanes) * stride + (origins & (kLanes - 1));
      return (V)gather(reinterpret_cast<const float*>(values), places);
    }
    V picked = permute(pinned(values[0]), origins);
    for (int group = 1; group < groups(); ++group) {
      picked = origins >= group * kLanes ? permute(pinned(values[group * stride]), origins) : picked;
    }
    return picked;
  }

  // Reorders `count` rows of values [row][group].
  template <class V>
  void follow(V* values, int count, const Ints* origins) const {
    for (V* row = values; row < values + count * groups(); row += groups()) {
      V moved[kMaxGroups];
      for (int group = 0; group < groups(); ++group) moved[group] = pick(row, 1, origins[group]);
      for (int group = 0; group < groups(); ++group) row[group] = moved[group];
    }
  }

  // Puts a path that has messages in the place of one that has none, and is impossible anyway.
  NBPC_INLINE Ints with_messages(Ints paths) const {
    return Q && Q < kLanes ? paths : min(paths, splat(alive - 1));
  }

  void restart() {
    for (int group = 0; group < groups(); ++group) {
      metrics[group] = bases_[group] = numbers(group) == 0 ? splat(kBest) : splat(S::kZero);
    }
    pruned = splat(S::kZero), alive = 1;
  }

  // Scales the metrics so that the best is near kBest. Probabilities go on from normalised messages.
  void rebase() {
    Vec top = metrics[0];
    for (int group = 1; group < groups(); ++group) top = max(top, metrics[group]);
    top = largest(top);
    const Vec scale = kExact ? power_of_two(kBestExponent - exponent_of(top)) : -top;
    for (int group = 0; group < groups(); ++group) {
      metrics[group] = S::times(metrics[group], scale);
      bases_[group] = kExact ? metrics[group] : bases_[group] + scale;
    }
    if (wants_pruned_) pruned = min(S::times(pruned, scale), splat(kMostPruned));
  }

  // Charges the dropped paths for frozen bits.
  NBPC_INLINE void charge(int bits) {
    if (wants_pruned_) pruned = S::halved(pruned, bits);
  }

  // Charges all paths for `bits` frozen bits in `count` symbols. `chances` is [symbol][group].
  NBPC_NOINLINE void freeze(const Vec* chances, int count, int bits, bool normalised) {
    if (kExact && normalised) return freeze_many(chances, count, bits);
    for (int group = 0; group < groups(); ++group) {
      Vec chance = chances[group];
      for (int at = 1; at < count; ++at) chance = S::times(chance, chances[at * groups() + group]);
      metrics[group] = S::times(bases_[group], max(chance, splat(S::kLeast)));
    }
    charge(bits);
  }

  // Gives each path the likeliest word of a subtree without frozen symbols, if decoding it symbol by
  // symbol is sure to end there: when all other words of any path weigh less than the weakest survivor.
  template <class Messages>
  bool try_likeliest(const Messages& messages, const Vec* input, int count, bool splits, Ints* word) {
    if (splits && alive < list_size_) return false;
    Vec best[kMaxGroups], rest[kMaxGroups];
    for (int group = 0; group < groups(); ++group) {
      Vec likeliest = splat(S::kOne), others = splat(S::kZero);
      read_leaders(messages, input, count, group, word, [&](int, Vec top, Vec below) NBPC_LAMBDA {
        others = S::plus(S::times(others, S::plus(top, below)), pinned(S::times(likeliest, below)));
        likeliest = S::times(likeliest, top);
      });
      if (!splits && lanes_above(likeliest, others) != kAllLanes) return false;
      best[group] = S::times(likeliest, bases_[group]), rest[group] = S::times(others, bases_[group]);
    }
    if (splits && !outweigh(best, rest)) return false;
    for (int group = 0; group < groups(); ++group) {
      metrics[group] = best[group];
      if (wants_pruned_) pruned = S::plus(pruned, rest[group]);
    }
    return true;
  }

  // In max-log, splitting at every input of such a subtree ends with the best words of all. They are found
  // here from its own messages, one output after another. Ties are left to the inputs.
  template <class Messages>
  bool try_best_words(Messages& messages, const Vec* input, int count, Vec* gaps, Ints* word, Ints* origins) {
    const int field = field_for(q());
    Vec best[kMaxGroups], bases[kMaxGroups];
    for (int group = 0; group < groups(); ++group) {
      Vec likeliest = bases[group] = bases_[group], narrowest = splat(S::kZero);
      read_leaders(messages, input, count, group, word, [&](int position, Vec top, Vec below) NBPC_LAMBDA {
        likeliest += top, narrowest = max(narrowest, gaps[position * groups() + group] = below - top);
      });
      if (lanes_above(Vec{}, narrowest) != kAllLanes) return false;
      best[group] = likeliest, origins[group] = with_messages(numbers(group));
    }
    std::copy_n(best, groups(), metrics);
    for (int position = 0; position < count; ++position) {
      Vec contenders[kMaxGroups];
      for (int group = 0; group < groups(); ++group) {
        contenders[group] = metrics[group] + pick(gaps + position * groups(), 1, origins[group]);
      }
      if (outweigh(metrics, contenders)) {
        for (int group = 0; wants_pruned_ && group < groups(); ++group)
          pruned = max(pruned, contenders[group]);
        continue;
      }
      const auto output = [&](int group, Vec* chances) NBPC_LAMBDA {
        messages.read(input, count, position, origins[group], chances);
        bases_[group] =
            metrics[group] - fold<Q>(q(), [&](int value) NBPC_LAMBDA { return chances[value]; }, S::plus);
      };
      Ints symbols[kMaxGroups], moves[kMaxGroups];
      extend(output, true, symbols, moves);
      follow(origins, 1, moves), follow(word, chunks_for(count * field), moves);
      const int place = position * field % 32;
      for (int group = 0; group < groups(); ++group) {
        Unsigned& chunk = reinterpret_cast<Unsigned&>(word[position * field / 32 * groups() + group]);
        chunk = (chunk & ~((q() - 1u) << place)) | (Unsigned)symbols[group] << place;
      }
    }
    follow_bases(bases, origins);
    return true;
  }

  // Extends the paths by one symbol, and keeps the best extensions of all, or without `splits` of each.
  // leaf(group, chances) writes [value].
  template <class Leaf>
  void extend(Leaf leaf, bool splits, Ints* symbols, Ints* origins) {
    Ints few[Long ? 1 : Q], kept;
    Ints* keys = Long ? keys_ : few;
    const int tags = Long ? q() : Q * kLanes;
    for (int group = 0; group < groups(); ++group) {
      Vec chances[Q ? Q : kMaxValues];
      leaf(group, chances);
      for_values<Q>(q(), [&](int value) NBPC_LAMBDA {
        const Ints tag = value + (Long ? Ints{} : (kLanes - 1 - lane_numbers()) * Q);
        keys[group * q() + value] = key_of<S>(S::times(bases_[group], chances[value]), tags, tag);
      });
    }
    if constexpr (Long) {
      const int replaced = many_.select(keys, q(), list_size_, splits);
      if (wants_pruned_) prune_many(replaced);
    } else {
      const auto best = [&](auto width) NBPC_LAMBDA { return best_few<Q, width>(keys, list_size_); };
      kept = splits ? with_width(best) : top_key<Q>(keys, Q);
      if (wants_pruned_) {
        const Ints listed = lane_numbers() < list_size_ ? kept : splat(INT32_MAX);
        const Ints bound = splits ? across_lanes(listed, [](Ints a, Ints b) { return min(a, b); }) : kept;
        pruned = S::plus(pruned, mass_below<S, Q>(keys, Q, tags, bound));
      }
    }
    for (int group = 0; group < groups(); ++group) {
      if constexpr (Long) {
        kept = many_.kept[group], origins[group] = many_.origins[group];
      } else {
        origins[group] = ~(kept >> __builtin_ctz(Q)) & (kLanes - 1);
      }
      symbols[group] = kept & (q() - 1);
      origins[group] = with_messages(origins[group]);
      if (list_size_ % kLanes) kept = numbers(group) < list_size_ ? kept : S::to_rank(splat(S::kZero));
      metrics[group] = probability_of<S>(kept, tags);
    }
    follow_bases(bases_, origins);
    if (splits) alive = std::min(alive * q(), list_size_);
  }

 private:
  static constexpr bool kExact = std::is_same_v<S, SumProduct>;
  // A best path far above 1 leaves room below it, for weak paths with unlikely symbols.
  static constexpr int kBestExponent = 32;
  static constexpr float kBest = kExact ? 0x1p32f : 0, kMostPruned = 1e35f;

  struct Nothing {};

  NBPC_INLINE int q() const { return known_or<Q>(q_); }
  NBPC_INLINE static Ints exponent_of(Vec x) { return ((Ints)x >> 23) - 127; }
  NBPC_INLINE static Vec mantissa_of(Vec x) { return (Vec)(((Ints)x & 0x7fffff) | 0x3f800000); }

  // Packs each position's likeliest symbol into `word`, and calls note(position, its weight, the others').
  template <class Messages, class Note>
  void read_leaders(const Messages& messages, const Vec* input, int count, int group, Ints* word,
                    Note note) const {
    const auto leader_at = messages.leaders(input, count, group);
    const int field = field_for(q()), in_chunk = std::min(count, 32 / field);
    for (int first = 0; first < count; first += in_chunk, word += groups()) {
      Unsigned packed{};
      for (int position = first + in_chunk - 1; position >= first; --position) {
        const Leader<S> leader = leader_at(position);
        note(position, probability_of<S>(leader.top, q()), S::from_rank(leader.rest));
        packed = packed << field | (Unsigned)(leader.top & (q() - 1));
      }
      word[group] = (Ints)packed;
    }
  }

  // Whether the weakest of the list's `paths` is above all `contenders`.
  bool outweigh(const Vec* paths, const Vec* contenders) const {
    Vec weakest = splat(3e38f), strongest = splat(S::kZero);
    for (int group = 0; group < groups(); ++group) {
      weakest = numbers(group) < list_size_ ? min(weakest, paths[group]) : weakest;
      strongest = group ? max(strongest, contenders[group]) : contenders[group];
    }
    return lanes_above(weakest, largest(strongest)) == kAllLanes;
  }

  void follow_bases(const Vec* bases, const Ints* origins) {
    Vec moved[kMaxGroups];
    for (int group = 0; group < groups(); ++group) moved[group] = pick(bases, 1, origins[group]);
    for (int group = 0; group < groups(); ++group) {
      bases_[group] = metrics[group] > S::kZero / 2 ? moved[group] : splat(S::kZero);
    }
  }

  // The exponents are kept apart, so that a product of any length cannot underflow.
  void freeze_many(const Vec* chances, int count, int bits) {
    Ints exponents[kMaxGroups], top = splat(-(1 << 28));
    for (int group = 0; group < groups(); ++group) {
      Ints exponent = bases_[group] > 0 ? exponent_of(bases_[group]) : splat(-(1 << 28));
      Vec mantissa = mantissa_of(bases_[group]);
      for (const Vec* pair = chances + group; pair < chances + count * groups(); pair += 2 * groups()) {
        mantissa *= pair[0] * pair[groups()];
        exponent += exponent_of(mantissa), mantissa = mantissa_of(mantissa);
      }
      metrics[group] = mantissa, exponents[group] = exponent, top = max(top, exponent);
    }
    const Ints shift = kBestExponent - largest(top);
    for (int group = 0; group < groups(); ++group) {
      bases_[group] = metrics[group] *= power_of_two(exponents[group] + shift);
    }
    pruned = min(pruned * power_of_two(shift - bits), splat(kMostPruned));
  }

  void prune_many(int replaced) {
    for (int group = 0; group < groups(); ++group) {
      pruned = S::plus(pruned, mass_below<S, Q>(keys_ + group * q(), q(), q(), many_.taken[group]));
    }
    for (int block = 0; block < blocks_for(replaced); ++block) {
      const Ints keys = load<Ints>(many_.replaced + block * kLanes);
      pruned = numbers(block) < replaced ? S::plus(pruned, probability_of<S>(keys, q())) : pruned;
    }
  }

  const int q_, list_size_;
  const bool wants_pruned_;
  Vec bases_[kMaxGroups];
  IntVecs keys_;
  std::conditional_t<Long, BestMany<Q>, Nothing> many_{};
};

}  // namespace nbpc
