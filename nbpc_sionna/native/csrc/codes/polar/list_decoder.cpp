// The list decoder's walk through the tree.
#include "list_decoder.h"

#include <cmath>

#include "paths.h"

namespace nbpc {

// Paths lie across lanes and are never copied. A subtree reports which earlier path each of its survivors
// came from, and its parent follows that when it reads its own messages again. Until the first
// information symbol there is one path, and messages hold one lane per position.
template <class S, int Q, bool Wide>
class ListDecoder final : public WordDecoder {
 public:
  ListDecoder(const PolarTables& code, int list_size, bool wants_error)
      : code_(code), paths_(code.q, list_size, wants_error), words_(blocks_for(code.size * paths_.width)) {
    for (int level = 0; level < code.levels; ++level) {
      messages_.emplace_back(size_t(blocks_for(paths_.width << level)) * code.q);
    }
  }

  Verdict decode(const Vec* input, Ints* word) override {
    Ints origins[kMaxGroups];
    paths_.restart();
    for (int group = 0; group < paths_.groups(); ++group) states_[group] = Ints{};
    visit(1, code_.levels, input, paths_.width > 1, words_, origins);

    alignas(Vec) int32_t syndromes[kMaxGroups * kLanes];
    std::fill_n(syndromes, paths_.groups() * kLanes, 0);
    add_entries(code_.checks, 0, code_.size, words_, reinterpret_cast<Ints*>(syndromes));
    const auto passes = [&](int path) { return syndromes[path] == 0 && metric(path) > S::kZero / 2; };
    int best = 0;
    for (int path = 1; path < paths_.list_size; ++path) {
      if (passes(path) != passes(best) ? passes(path) : metric(path) > metric(best)) best = path;
    }
    for (int block = 0; block < code_.blocks; ++block) word[block] = symbols_of(best, block);
    if (!passes(best)) return {false, 1};

    Vec others = S::times(paths_.pruned(), S::from_log(splat(-0.69314718f * code_.check_bits)));
    for (int path = 0; path < paths_.list_size; ++path) {
      if (path != best && passes(path)) others = S::plus(others, splat(metric(path)));
    }
    const float odds = (S::to_log(splat(metric(best))) - S::to_log(others))[0];
    return {true, 1 / (1 + std::exp(std::min(odds, 80.f)))};
  }

  Vec list_shares(float trust, Vec* shares) override {
    Vec total = paths_.pruned(), left = splat(1.f);
    for (int path = 0; path < paths_.list_size; ++path) total = S::plus(total, splat(metric(path)));
    const Vec scale = S::times(S::inverse(total), S::from_log(log(splat(trust))));
    for (int index = 0; index < code_.blocks * q(); ++index) shares[index] = splat(S::kZero);
    for (int path = 0; path < paths_.list_size; ++path) {
      const Vec weight = S::times(splat(metric(path)), scale);
      if constexpr (std::is_same_v<S, SumProduct>) left -= weight;
      for (int block = 0; block < code_.blocks; ++block) {
        const Ints symbols = symbols_of(path, block);
        Vec* share = shares + block * q();
        for_values<Q>(q(), [&](int value) NBPC_LAMBDA {
          share[value] = symbols == value ? S::plus(share[value], weight) : share[value];
        });
      }
    }
    return std::is_same_v<S, SumProduct> ? left : Vec{};
  }

  void dissent(const Ints* word, Vec* against, Vec* along) override {
    Vec weights[kMaxGroups], top = splat(S::kZero);
    for (int group = 0; group < paths_.groups(); ++group) top = max(top, paths_.metrics[group]);
    for (int group = 0; group < paths_.groups(); ++group) {
      weights[group] = exp(S::to_log(paths_.metrics[group]) - S::to_log(largest(top)));
    }
    const int bits = Q ? __builtin_ctz(Q) : code_.bits;
    for (int index = 0; index < code_.blocks * bits; ++index) against[index] = along[index] = Vec{};
    for (int path = 0; path < paths_.list_size; ++path) {
      const Vec weight = splat(weights[path / kLanes][path % kLanes]);
      for (int block = 0; block < code_.blocks; ++block) {
        const Ints difference = symbols_of(path, block) ^ word[block];
        for (int bit = 0; bit < bits; ++bit) {
          const Vec share = (difference & (1 << bit)) != 0 ? weight : Vec{};
          against[block * bits + bit] += share;
          along[block * bits + bit] += weight - share;
        }
      }
    }
  }

 private:
  static constexpr int kMaxGroups = Paths<S, Q, Wide>::kMaxGroups;
  static constexpr int kValues = Q ? Q : kMaxValues;

  NBPC_INLINE int q() const { return known_or<Q>(code_.q); }
  float metric(int path) const { return paths_.metrics[path / kLanes][path % kLanes]; }

  NBPC_INLINE Ints symbols_of(int path, int block) const {
    const Ints positions = (block * kLanes + lane_numbers()) & (code_.size - 1);
    return (Ints)gather(reinterpret_cast<const float*>(words_.scalars()), positions * paths_.width + path);
  }

  // Decodes a subtree with some information in it. `single` says that `input` has one lane per position.
  void visit(int node, int level, const Vec* input, bool single, Ints* word, Ints* origins) {
    const int width = paths_.width, groups = paths_.groups(), first = (node << level) - code_.size;
    if (decide(code_.kinds[node], first, level, input, single, word, origins)) {
      if (first + (1 << level) > code_.last_dynamic) return;
      follow_word(states_, groups, origins);
      return add_entries(code_.feeds[level], first, 1 << level, word, states_);
    }

    const int half = 1 << (level - 1), lanes = half * width, blocks = blocks_for(lanes);
    Vec* child = messages_[level - 1];
    Ints short_word, earlier[kMaxGroups];
    Ints* lower = lanes < kLanes ? &short_word : word + blocks;
    const bool has_left = code_.kinds[2 * node] != kFrozen;
    if (has_left) {
      to_left(input, single ? half : lanes, child);
      visit(2 * node, level - 1, child, single, word, earlier);
      to_right(input, half, single, earlier, word, child);
    } else {
      past_frozen_left(input, half, single, child);
    }
    if (code_.kinds[2 * node + 1] != kFrozen) {
      visit(2 * node + 1, level - 1, child, single && !has_left, lower, origins);
    } else {
      freeze(child, first + half, half, lower, origins);
    }

    if (has_left) {
      follow_word(word, blocks, origins);
      Ints later[kMaxGroups];
      for (int group = 0; group < groups; ++group) later[group] = origins[group];
      for (int group = 0; group < groups; ++group)
        origins[group] = (Ints)pick((const Vec*)earlier, 1, later[group]);
    }
    for (int block = 0; block < blocks; ++block) {
      word[block] = (has_left ? word[block] : Ints{}) ^ code_.multiply_by_gamma<Q>(lower[block]);
    }
    if (lanes < kLanes) word[0] = (lane_numbers() & lanes) != 0 ? short_word : word[0];
  }

  // Decodes a leaf, or a subtree that need not be descended into.
  NBPC_INLINE bool decide(Kind kind, int first, int level, const Vec* input, bool single, Ints* word,
                          Ints* origins) {
    bool splits = kind != kLazy && paths_.width > 1;
    if (level > 0 && (kind == kMixed || single)) return false;
    if (single && (!splits || kind == kMixed)) input = repeat_for_groups(input), single = false;
    if (kind == kMixed) splits &= keep_to_coset(first) < code_.bits;
    if (level == 0 && splits) return paths_.split(input, single ? 0 : q(), word, origins), true;
    if (!paths_.try_likeliest(input, 1 << level, splits, word)) return false;
    for (int group = 0; group < paths_.groups(); ++group) origins[group] = paths_.numbers[group];
    return true;
  }

  // Leaves in a leaf's messages the values whose frozen part is the path's own. Returns that part's bits.
  NBPC_NOINLINE int keep_to_coset(int position) {
    const uint8_t* parts = code_.frozen_parts(position);
    const int frozen = code_.frozen_bits(position);
    paths_.freeze(1, frozen, [&](int group) NBPC_LAMBDA {
      Vec* message = messages_[0] + group * q();
      const Ints part = code_.dynamic_part(position, states_[group]);
      const Vec total = fold<Q>(
          q(), [&](int value) NBPC_LAMBDA { return part == parts[value] ? message[value] : splat(S::kZero); },
          [](Vec a, Vec b) NBPC_LAMBDA { return S::plus(a, b); });
      const Vec scale = S::inverse(total);
      for (int value = 0; value < q(); ++value)
        message[value] = part == parts[value] ? S::times(message[value], scale) : splat(S::kZero);
      return total;
    });
    return frozen;
  }

  // The values of the paths `origins`, from one position whose groups lie `stride` vectors apart.
  NBPC_INLINE Vec pick(const Vec* values, int stride, Ints origins) const {
    if constexpr (Wide) {
      if (kLanes == 4 || paths_.groups() > 4) {
        return gather(reinterpret_cast<const float*>(values),
                      (origins & -kLanes) * stride + (origins & (kLanes - 1)));
      }
      Vec picked = permute(values[0], origins);
      for (int group = 1; group < paths_.groups(); ++group) {
        picked = origins >= group * kLanes ? permute(values[group * stride], origins) : picked;
      }
      return picked;
    } else {
      return permute(values[0], (lane_numbers() & -paths_.width) | origins);
    }
  }

  NBPC_INLINE void follow_word(Ints* word, int blocks, const Ints* origins) const {
    const int groups = paths_.groups();
    for (int block = 0; block < blocks; block += groups) {
      Ints moved[kMaxGroups];
      for (int group = 0; group < groups; ++group)
        moved[group] = (Ints)pick((const Vec*)word + block, 1, origins[group]);
      for (int group = 0; group < groups; ++group) word[block + group] = moved[group];
    }
  }

  const Vec* repeat_for_groups(const Vec* leaf) {
    for (int index = q(); index < paths_.groups() * q(); ++index) messages_[0][index] = leaf[index % q()];
    return leaf;
  }

  NBPC_INLINE void read(Vec* out, const Vec* message, Ints from) const {
    for_values<Q>(q(), [&](int value) NBPC_LAMBDA { out[value] = permute(message[value], from); });
  }

  // `lanes` is what half of the node takes.
  NBPC_NOINLINE void to_left(const Vec* input, int lanes, Vec* out) const {
    Vec halves[2 * kValues];
    const int blocks = blocks_for(lanes);
    if (lanes < kLanes) {
      read(halves, input, lane_numbers() & ~lanes);
      read(halves + q(), input, lane_numbers() | lanes);
      input = halves;
    }
    for (int block = 0; block < blocks; ++block) {
      convolve<S, Q>(out + block * q(), input + block * q(), input + (blocks + block) * q(), code_.over_gamma,
                     q());
    }
  }

  NBPC_INLINE Vec multiply(Vec* out, const Vec* upper, const Vec* lower) const {
    return normalise<S, Q>(out, q(), [&](int value) NBPC_LAMBDA {
      return S::times(upper[Q == 2 ? value : code_.times_gamma[value]], lower[value]);
    });
  }

  NBPC_NOINLINE void to_right(const Vec* input, int half, bool single, const Ints* origins, const Ints* left,
                              Vec* out) const {
    const int width = paths_.width, lanes = half * width, blocks = blocks_for(lanes);
    for (int block = 0; block < blocks; ++block) {
      Vec upper[kValues], lower[kValues];
      if (Wide && !single) {
        const int group = block & (paths_.groups() - 1);
        const Vec* position = input + (block - group) * q();
        for (int value = 0; value < q(); ++value) {
          upper[value] = pick(position + value, q(), origins[group]);
          lower[value] = pick(position + blocks * q() + value, q(), origins[group]);
        }
      } else {
        int upper_block = block, lower_block = lanes < kLanes ? 0 : blocks + block, distance = lanes;
        Ints from = (lane_numbers() & (lanes - 1) & -width) | origins[0];
        if (single) {
          const int position = block * kLanes >> log2_of(width);
          upper_block = position / kLanes, lower_block = (position + half) / kLanes, distance = half;
          from = ((block * kLanes + lane_numbers()) >> log2_of(width)) & (half - 1);
        }
        read(upper, input + upper_block * q(), from);
        read(lower, input + lower_block * q(), from + distance);
      }
      shift<Q>(upper, left[block], q());
      multiply(out + block * q(), upper, lower);
    }
  }

  // With zeros on the left no convolution is needed: their probability is the normaliser on the right.
  NBPC_NOINLINE void past_frozen_left(const Vec* input, int half, bool single, Vec* out) {
    Vec halves[2 * kValues];
    const int lanes = single ? half : half * paths_.width, blocks = blocks_for(lanes);
    if (lanes < kLanes) {
      read(halves, input, lane_numbers() & ~lanes);
      read(halves + q(), input, lane_numbers() | lanes);
      input = halves;
    }
    const auto chance = [&](int block) NBPC_LAMBDA {
      return multiply(out + block * q(), input + block * q(), input + (blocks + block) * q());
    };
    if (single) {  // a factor common to all later paths does not matter
      for (int block = 0; block < blocks; ++block) chance(block);
    } else {
      paths_.freeze(half, half * code_.bits, chance);
    }
  }

  // Every path meets the shortened symbols, a dropped one too.
  NBPC_NOINLINE void freeze(const Vec* messages, int first, int count, Ints* word, Ints* origins) {
    const int bits = std::clamp(code_.known_from - first, 0, count) * code_.bits;
    paths_.freeze(count, bits, [&](int block) NBPC_LAMBDA { return messages[block * q()]; });
    for (int block = 0; block < blocks_for(count * paths_.width); ++block) word[block] = Ints{};
    for (int group = 0; group < paths_.groups(); ++group) origins[group] = paths_.numbers[group];
  }

  // XORs into each path's sum the entries of `table` at the set bits of its `count` symbols from `first` on.
  NBPC_NOINLINE void add_entries(const Ints* table, int first, int count, const Ints* word,
                                 Ints* sums) const {
    const int width = paths_.width, lanes = count * width, bits = Q ? __builtin_ctz(Q) : code_.bits;
    Ints all{};
    for (int block = 0; block < blocks_for(lanes); ++block) {
      const Ints positions = first + (((block * kLanes + lane_numbers()) >> log2_of(width)) & (count - 1));
      const Ints* entries = table + (first + (block * kLanes >> log2_of(width))) / kLanes * bits;
      Ints& sum = Wide ? sums[block & (paths_.groups() - 1)] : all;
      for (int bit = 0; bit < bits; ++bit) {
        sum = (word[block] & (1 << bit)) != 0 ? sum ^ permute(entries[bit], positions) : sum;
      }
    }
    for (int distance = width; distance < std::min(kLanes, lanes); distance *= 2)
      all ^= swap_lanes(all, distance);
    sums[0] ^= all;
  }

  const PolarTables& code_;
  Paths<S, Q, Wide> paths_;
  std::vector<Vecs> messages_;  // per level: [block][value]
  IntVecs words_;
  Ints states_[kMaxGroups];  // of the pre-transform
};

template <class S, int Q>
static std::unique_ptr<WordDecoder> list_of(const PolarTables& code, int list_size, bool wants_error) {
  if (list_size > kLanes) return std::make_unique<ListDecoder<S, Q, true>>(code, list_size, wants_error);
  return std::make_unique<ListDecoder<S, Q, false>>(code, list_size, wants_error);
}

template <class S>
static std::unique_ptr<WordDecoder> list_in(const PolarTables& code, int list_size, bool wants_error) {
  const auto make = code.q == 2    ? list_of<S, 2>
                    : code.q == 4  ? list_of<S, 4>
                    : code.q == 16 ? list_of<S, 16>
                                   : list_of<S, 0>;
  return make(code, list_size, wants_error);
}

std::unique_ptr<WordDecoder> make_list_decoder(const PolarTables& code, bool exact, int list_size,
                                               bool wants_error) {
  return (exact ? list_in<SumProduct> : list_in<MaxLog>)(code, list_size, wants_error);
}

}  // namespace nbpc
