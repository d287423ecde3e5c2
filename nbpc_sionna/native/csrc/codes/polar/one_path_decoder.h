// Successive cancellation over GF(q): the list decoder with one path, which most turns get by with.
#pragma once

#include "list_decoder.h"
#include "rows.h"

namespace nbpc {

template <class S, int Q>
class OnePathDecoder final : public WordDecoder {
 public:
  OnePathDecoder(const PolarTables& code, const Rows<S, Q>& rows)
      : code_(code), rows_(rows), word_(code.blocks + 1), totals_(code.blocks + 1) {
    for (int level = 0; level < code.levels; ++level) messages_.emplace_back(rows.vectors_for(1 << level));
  }

  // `input` is in rows.
  Verdict decode(const Vec* input, Ints* word) override {
    odds_ = S::kZero, metric_ = S::kOne, state_ = hopeless_ = 0;
    visit(1, code_.levels, reinterpret_cast<const float*>(input));
    rebase();
    const bool passed = sum_of_entries(code_.checks, 0, code_.size) == 0;
    if (code_.size < kLanes) word_[0] = permute(word_[0], lane_numbers() & (code_.size - 1));
    std::memcpy(word, word_, sizeof(Ints) * code_.blocks);
    if (!passed) return {false, 1};
    const double odds = std::ldexp(kExact ? odds_ : std::exp(std::min(odds_, 500.)), -code_.check_bits);
    const float error = static_cast<float>(std::max(odds / (1 + odds), 1e-35));
    return {true, error, error};
  }

  bool listed(int, Ints* word) override {
    std::memcpy(word, word_, sizeof(Ints) * code_.blocks);
    return sum_of_entries(code_.checks, 0, code_.size) == 0;
  }

  Vec list_shares(float trust, Vec* shares) override {
    const Vec weight = splat(static_cast<float>(kExact ? trust / (1 + odds_)  //
                                                       : std::log(trust) - std::max(odds_, 0.)));
    for (int block = 0; block < code_.blocks; ++block, shares += rows_.q()) {
      const Ints symbols = word_[block];
      for (int value = 0; value < rows_.q(); ++value)
        shares[value] = symbols == value ? weight : splat(S::kZero);
    }
    return kExact ? 1 - weight : Vec{};
  }

  void dissent(const Ints* word, Vec* against, Vec* along) override {
    for (int block = 0; block < code_.blocks; ++block) {
      for (int bit = 0; bit < code_.bits; ++bit) {
        *against = to_floats(((word[block] ^ word_[block]) >> bit) & 1);
        *along++ = 1 - *against++;
      }
    }
  }

 private:
  static constexpr bool kExact = std::is_same_v<S, SumProduct>;
  static constexpr double kMostOdds = 1e200, kLeastMetric = 1e-80;
  // Messages are normalised down to this level. Below it they keep the probability of what the path decided
  // since, as in a list, which takes a sum and a division out of each step's wait.
  static constexpr int kNormalised = 2;

  // Decodes a subtree with some information in it.
  void visit(int node, int level, const float* input) {
    const int count = 1 << level, first = (node << level) - code_.size;
    const bool mixed = code_.kinds[node] == kMixed;
    if (mixed && level == 0) input = keep_to_coset(first, input);
    if (level == 0 || (!mixed && node != hopeless_)) {
      if (take_likeliest(input, count, word_.scalars() + first)) {
        if (first + count <= code_.last_dynamic) state_ ^= sum_of_entries(code_.feeds[level], first, count);
        if (level >= kNormalised) rebase();
        return;
      }
    }
    if (!mixed) hopeless_ = 2 * node;
    descend(node, level, first, input);
    if (level == kNormalised) rebase();
  }

  NBPC_INLINE void descend(int node, int level, int first, const float* input) {
    const int half = 1 << (level - 1);
    int32_t* const word = word_.scalars() + first;
    float* const child = messages_[level - 1].scalars();
    const float* const lower = input + half * rows_.q();
    const bool normalises = level > kNormalised, has_left = code_.kinds[2 * node] != kFrozen;
    if (has_left) {
      rows_.convolve(child, input, lower, rows_.over_gamma, half);
      visit(2 * node, level - 1, child);
    }
    if (!normalises) {
      rows_.turn_right_plainly(child, input, lower, has_left ? word : nullptr, half);
    } else if (has_left) {
      rows_.turn_right(child, input, lower, word, half);
    } else {
      rows_.multiply(child, input, rows_.times_gamma, lower, half, totals_.scalars());
    }
    if (!has_left) freeze(first, half, normalises ? totals_.scalars() : nullptr, 1);
    if (code_.kinds[2 * node + 1] == kFrozen) return freeze(first + half, half, child, rows_.q());
    visit(2 * node + 1, level - 1, child);

    for (int at = 0; half < kLanes && at < half; ++at) word[at] ^= code_.times_gamma[word[half + at]];
    for (int at = 0; half >= kLanes && at < half; at += kLanes)
      store(word + at, load<Ints>(word + at) ^ code_.multiply_by_gamma<Q>(load<Ints>(word + half + at)));
  }

  // The likeliest word of a subtree without frozen symbols, if decoding it symbol by symbol is sure to end
  // there. Ties go to the larger symbol, as in a list.
  NBPC_NOINLINE bool take_likeliest(const float* input, int count, int32_t* word) {
    const int q = rows_.q();
    Vec best = splat(S::kOne), rest = splat(S::kZero);
    for (int at = 0; at < count * q; at += rows_.step(), word += kLanes / rows_.span()) {
      const auto message = [&](int vector) NBPC_LAMBDA { return load(input + at + vector * kLanes); };
      const auto key = [&](int vector)
                           NBPC_LAMBDA { return (S::to_rank(message(vector)) & -q) | rows_.values(vector); };
      Ints top = key(0);
      rows_.for_vectors([&](int vector) NBPC_LAMBDA { top = vector ? max(top, key(vector)) : top; });
      top = rows_.across(top, [](Ints a, Ints b) NBPC_LAMBDA { return max(a, b); });
      rows_.put(word, top & (q - 1));
      if (at > 0 && count < 1 << kNormalised) {
        Vec total = message(0);
        rows_.for_vectors([&](int vector)
                              NBPC_LAMBDA { total = vector ? S::plus(total, message(vector)) : total; });
        rest = S::times(rest, rows_.sum(total));
      }
      const Ints inside = rows_.packed() ? lane_numbers() < count * q : splat(-1);
      rows_.for_vectors([&](int vector) NBPC_LAMBDA {
        rest =
            S::plus(rest, S::times(best, inside & (key(vector) < top) ? message(vector) : splat(S::kZero)));
      });
      best = inside ? S::times(best, S::from_rank(top | (q - 1))) : best;
    }
    rest = rows_.sum(rest);
    NBPC_UNROLL
    for (int distance = 2; distance < kLanes; distance *= 2) {
      if (distance < rows_.span()) continue;
      rest = S::plus(S::times(rest, swap_lanes(S::plus(best, rest), distance)),
                     S::times(best, swap_lanes(rest, distance)));
      best = S::times(best, swap_lanes(best, distance));
    }
    if (count > 1 && !(best[0] > rest[0])) return false;
    odds_ = kExact ? odds_ + rest[0] : std::max<double>(odds_, rest[0]), metric_ = best[0];
    return true;
  }

  // Leaves the values whose frozen part is the one that the state gives.
  NBPC_NOINLINE const float* keep_to_coset(int position, const float* input) {
    const uint8_t* parts = code_.frozen_parts(position);
    const int part = code_.dynamic_part(position, state_);
    for (int value = 0; value < rows_.q(); ++value) {
      const float both[] = {S::kZero, input[value]};
      coset_[value] = both[parts[value] == part];
    }
    charge(code_.frozen_bits(position));
    return coset_;
  }

  // `chances` are those of the zeros, `stride` apart, unless later messages keep them. Every word meets the
  // shortened symbols.
  NBPC_INLINE void freeze(int first, int count, const float* chances, int stride) {
    int32_t* const word = word_.scalars() + first;
    word[0] = word[count - 1] = 0;  // a call would take longer
    if (count > 2) std::fill_n(word, count, 0);
    if (odds_ == S::kZero) return;
    constexpr int kTogether = 1 << kNormalised;  // so few that their product fits a double
    for (int start = 0; start < count; start += kTogether) {
      const int end = std::min(start + kTogether, count);
      charge(std::clamp(code_.known_from - first - start, 0, end - start) * code_.bits);
      if (!chances) continue;
      metric_ = S::kOne;
      for (int at = start; at < end; ++at)
        metric_ = kExact ? metric_ * chances[at * stride] : metric_ + chances[at * stride];
      if (count >= kTogether) rebase();
    }
  }

  // The other words meet so many frozen bits at random.
  NBPC_INLINE void charge(int bits) {
    odds_ = kExact ? odds_ / (int64_t{1} << bits) : odds_ - 0.69314718 * bits;
  }

  // Goes on from normalised messages.
  NBPC_INLINE void rebase() {
    odds_ = kExact ? std::min(odds_ / std::max(metric_, kLeastMetric), kMostOdds) : odds_ - metric_;
    metric_ = S::kOne;
  }

  // The XOR of the entries of `table` at the set bits of `count` symbols from `first` on.
  NBPC_NOINLINE int32_t sum_of_entries(const Ints* table, int first, int count) const {
    const int bits = log2_of(rows_.q());
    const Ints inside = ((lane_numbers() ^ first) & (kLanes - 1)) < count;
    Ints sum{};
    for (int block = first / kLanes; block < blocks_for(first + count); ++block) {
      for (int bit = 0; bit < bits; ++bit)
        sum ^= ((word_[block] & (1 << bit)) != 0) & table[block * bits + bit];
    }
    return across_lanes(sum & inside, [](Ints a, Ints b) { return a ^ b; })[0];
  }

  const PolarTables& code_;
  const Rows<S, Q>& rows_;
  std::vector<Vecs> messages_;  // per level
  IntVecs word_;
  Vecs totals_;
  float coset_[kMaxValues] = {};
  double odds_ = 0;    // of all dropped paths, as in `Paths::pruned`; in the arithmetic S
  double metric_ = 0;  // of this path, on the same scale
  int hopeless_ = 0;   // a left child is less reliable than its parent, so it would fail the same try
  int32_t state_ = 0;  // of the pre-transform
};

}  // namespace nbpc
