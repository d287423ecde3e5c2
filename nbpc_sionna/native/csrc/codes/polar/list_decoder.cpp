// The list decoder's walk through the tree.
#include "list/paths_in_lanes.h"
#include "list/result.h"
#include "list/values_in_lanes.h"

namespace nbpc {

// Paths are never copied. A subtree reports which earlier path each of its survivors came from, and its
// parent follows that when it reads its own messages again.
template <class S, int Q, bool Long>
class ListDecoder final : public ListResult<S> {
 public:
  __attribute__((cold)) ListDecoder(const PolarTables& code, int list_size, bool wants_error)
      : ListResult<S>(code, list_size),
        paths_(code.q, list_size, wants_error),
        messages_(code, words_, paths_, list_size),
        memory_(messages_.vectors(code.size) + kCacheLine / sizeof(Vec)),
        nodes_(memory_ + -reinterpret_cast<uintptr_t>(memory_.scalars()) % kCacheLine / sizeof(Vec)),
        chances_(code.size * paths_.groups()),
        has_lazy_(std::count(code.kinds.begin(), code.kinds.end(), kLazy)) {}

  Verdict decode(const Vec* input, Ints* word) override {
    Ints origins[kMaxGroups];
    paths_.restart(), hopeless_ = 0;
    std::fill_n(states_, paths_.groups(), Ints{});
    visit(1, code_.levels, messages_.take(input), true, words_.all(), origins);
    return this->choose(paths_.metrics, paths_.pruned, word);
  }

 private:
  using ListResult<S>::code_, ListResult<S>::words_;
  using Messages =
      std::conditional_t<(Q > 0 && Q < kLanes), PathsInLanes<S, Q, Long>, ValuesInLanes<S, Q, Long>>;

  static constexpr bool kExact = std::is_same_v<S, SumProduct>;
  static constexpr size_t kCacheLine = 64;
  static constexpr int kMaxGroups = Paths<S, Q, Long>::kMaxGroups;
  // Probabilities are normalised down to this level: below it, products are too short to underflow much.
  // Logarithms never are.
  static constexpr int kNormalised = Messages::kNormalised;
  // A short binary list spends its time in twigs, which are unrolled so that they stay in registers.
  static constexpr int kAnyLevel = -1, kTwig = kExact && Q == 2 && !Long ? 2 : kAnyLevel;

  NBPC_INLINE int q() const { return known_or<Q>(code_.q); }

  // Decodes a subtree with some information in it. `fresh` says that there was none before it.
  NBPC_NOINLINE void visit(int node, int level, const Vec* input, bool fresh, Ints* word, Ints* origins) {
    bool shared = false;
    if constexpr (Messages::kShares) {
      shared = fresh && 1 << level > kLanes;
      if (fresh && !shared) input = messages_.spread(input, 1 << level);
    }
    if constexpr (Long) {
      step<kAnyLevel>(node, level, input, shared, word, origins);
    } else {
      step_without_calls(node, level, input, shared, word, origins);
    }
  }

  // Calls cost a short list a tenth of its time. In a long one, inlining only costs the compiler's.
  __attribute__((flatten)) void step_without_calls(int node, int level, const Vec* input, bool shared,
                                                   Ints* word, Ints* origins) {
    step<kAnyLevel>(node, level, input, shared, word, origins);
  }

  NBPC_NOINLINE __attribute__((flatten)) void visit_twig(int node, const Vec* input, Ints* word,
                                                         Ints* origins) {
    Ints own_word{}, own_origins{};
    step<kTwig>(node, kTwig, input, false, &own_word, &own_origins);
    *word = own_word, *origins = own_origins;
  }

  template <int Level>
  void visit_child(int node, int level, const Vec* input, bool shared, Ints* word, Ints* origins) {
    if constexpr (Level > 0) {
      return step<Level - 1>(node, Level - 1, input, false, word, origins);
    } else if constexpr (kTwig > 0) {
      if (level == kTwig && !shared) return visit_twig(node, input, word, origins);
    }
    visit(node, level, input, shared, word, origins);
  }

  template <int Level>
  void step(int node, int level, const Vec* input, bool shared, Ints* word, Ints* origins) {
    const Kind kind = code_.kinds[node];
    const int first = (node << level) - code_.size;
    const bool splits = kind != kLazy;
    if (Level <= 0 && level == 0) {
      decide_leaf(kind, first, splits, input, word, origins);
    } else if constexpr (Level != 0) {
      if (kind == kMixed || shared || !decide_whole(node, 1 << level, splits, input, word, origins)) {
        descend<Level>(node, level, input, shared, word, origins);
        if (level == kNormalised) paths_.rebase();
        return;
      }
      if (level >= kNormalised) paths_.rebase();
    }
    if (first + (1 << level) > code_.last_dynamic) return;
    Ints copies[2] = {word[0], origins[0]};  // so that a twig's own need not be in memory
    feed(first, level, Level == kAnyLevel ? word : copies, Level == kAnyLevel ? origins : copies + 1);
  }

  template <int Level>
  void descend(int node, int level, const Vec* input, bool shared, Ints* word, Ints* origins) {
    const int half = 1 << (level - 1), bits = half * field_for(q()), groups = paths_.groups();
    const bool normalises = kExact && level > kNormalised;
    Vec twig[Level > 0 ? Q << (Level - 1) : 1];
    Vec* child = Level > 0 ? twig : nodes_ + messages_.vectors(half);
    Ints short_word[kMaxGroups], earlier[kMaxGroups];
    short_word[0] = earlier[0] = Ints{};
    Ints* right = bits < 32 ? short_word : word + bits / 32 * groups;

    const bool has_left = code_.kinds[2 * node] != kFrozen;
    if (has_left) {
      messages_.to_left(input, half, shared, child);
      visit_child<Level>(2 * node, level - 1, child, shared, word, earlier);
      messages_.to_right(input, half, shared, earlier, word, child);
    } else {
      messages_.past_frozen_left(input, half, shared, child, chances_);
      if (!normalises) paths_.charge(half * code_.bits);
      if (normalises && !shared) paths_.freeze(chances_, half, half * code_.bits, true);
    }
    if (code_.kinds[2 * node + 1] != kFrozen) {
      visit_child<Level>(2 * node + 1, level - 1, child, shared && !has_left, right, origins);
    } else {
      // Every path meets the shortened symbols, a dropped one too.
      const int unknown = std::clamp(code_.known_from + code_.size - (2 * node + 1) * half, 0, half);
      messages_.chances_of_zeros(child, half, chances_);
      paths_.freeze(chances_, half, unknown * code_.bits, normalises);
      for (int at = 0; at < chunks_for(bits) * groups; ++at) right[at] = Ints{};
      stay(origins);
    }

    for (int at = 0; at < chunks_for(bits) * groups; at += groups) {
      Ints left[kMaxGroups];
      for (int group = 0; group < groups; ++group) {
        left[group] = has_left ? paths_.pick(word + at, 1, origins[group]) : Ints{};
      }
      for (int group = 0; group < groups; ++group) {
        const Unsigned lower = (Unsigned)right[at + group];
        word[at + group] = left[group] ^ (Ints)(bits < 32 ? lower | lower << bits : lower);
      }
    }
    for (int group = 0; has_left && group < groups; ++group)
      origins[group] = paths_.pick(earlier, 1, origins[group]);
  }

  // Tries to decode a subtree without frozen symbols at once.
  bool decide_whole(int node, int count, bool splits, const Vec* input, Ints* word, Ints* origins) {
    if constexpr (!kExact) {
      if (splits && !has_lazy_)
        return paths_.try_best_words(messages_, input, count, chances_, word, origins);
    }
    stay(origins);
    if (node != hopeless_ && paths_.try_likeliest(messages_, input, count, splits, word)) return true;
    hopeless_ = 2 * node;
    return false;
  }

  // A leaf works on plain symbols, since those break ties and have the frozen parts.
  void decide_leaf(Kind kind, int position, bool splits, const Vec* input, Ints* word, Ints* origins) {
    const int32_t* scale = words_.scale(position);
    if (kind == kMixed) {
      const int frozen = code_.frozen_bits(position);
      paths_.charge(frozen), splits &= frozen < code_.bits;
    }
    const auto leaf = [&](int group, Vec* chances) NBPC_LAMBDA {
      messages_.read_leaf(input, group, scale, chances);
      for_values<Q>(q(), [&](int value) NBPC_LAMBDA {
        if (kExact) chances[value] = max(chances[value], splat(S::kLeast));
      });
      if (kind != kMixed) return;
      const uint8_t* parts = code_.frozen_parts(position);
      const Ints part = dynamic_part(position, states_[group]);
      for_values<Q == 2 ? 2 : 0>(q(), [&](int value) NBPC_LAMBDA {
        chances[value] = part == parts[value] ? chances[value] : splat(S::kZero);
      });
    };
    paths_.extend(leaf, splits, word, origins);
    for (int group = 0; Q != 2 && group < paths_.groups(); ++group) {
      Ints scaled{};
      for_values<Q ? __builtin_ctz(Q) : 0>(code_.bits, [&](int bit) NBPC_LAMBDA {
        scaled ^= ((word[group] & 1 << bit) != 0) & scale[1 << bit];
      });
      word[group] = scaled;
    }
  }

  NBPC_NOINLINE Ints dynamic_part(int position, Ints state) const {
    return code_.dynamic_part(position, state);
  }

  NBPC_INLINE void stay(Ints* origins) const {
    for (int group = 0; group < paths_.groups(); ++group) origins[group] = paths_.numbers(group);
  }

  NBPC_NOINLINE void feed(int first, int level, const Ints* word, const Ints* origins) {
    paths_.follow(states_, 1, origins);
    words_.feed(first, level, word, states_);
  }

  Paths<S, Q, Long> paths_;
  Messages messages_;
  Vecs memory_;
  Vec* const nodes_;  // one of each level, each as far from the start as it is long
  Vecs chances_;
  const bool has_lazy_;
  int hopeless_ = 0;         // a left child is less reliable than its parent, so it would fail the same try
  Ints states_[kMaxGroups];  // of the pre-transform
};

template <class S, int Q, bool Long>
static std::unique_ptr<WordDecoder> make(const PolarTables& code, int list_size, bool wants_error) {
  return std::make_unique<ListDecoder<S, Q, Long>>(code, list_size, wants_error);
}

template <class S>
static auto maker(int q, int list_size) {
  if (list_size <= kLanes) {
    if (q == 2) return make<S, 2, false>;
    if (q == 4) return make<S, 4, false>;
    if (q == 16) return make<S, 16, false>;
  }
  if (q == 2) return make<S, 2, true>;
  if constexpr (kLanes > 4) {
    if (q == 4) return make<S, 4, true>;
  }
  if constexpr (kLanes > 8) {
    if (q == 8) return make<S, 8, true>;
  }
  return make<S, 0, true>;
}

std::unique_ptr<WordDecoder> make_list_decoder(const PolarTables& code, bool exact, int list_size,
                                               bool wants_error) {
  return (exact ? maker<SumProduct> : maker<MaxLog>)(code.q, list_size)(code, list_size, wants_error);
}

}  // namespace nbpc
