// Messages with their values across lanes, [position][value], for the decoders that follow no list. Near the
// leaves a node has too few positions to fill a vector, and here its values do.
#pragma once

#include "../../shuffles.h"
#include "convolution.h"
#include "tables.h"

namespace nbpc {

// The work goes in steps of one position, or of one vector where that holds several. A step may then read and
// write up to a vector past the last position. Q is 0 only for fields of 8 values or more.
template <class S, int Q>
class Rows {
 public:
  // A permutation of the values, and the same for each lane of a step.
  struct Order {
    const int32_t *values, *inverse;
    IntVecs lanes;
  };

  explicit Rows(const PolarTables& code)
      : q_(code.q),
        blocks_(code.blocks),
        identity(order(code.identity, code.identity)),
        times_gamma(order(code.times_gamma, code.over_gamma)),
        over_gamma(order(code.over_gamma, code.times_gamma)) {}

 private:
  const int q_, blocks_;

 public:
  const Order identity, times_gamma, over_gamma;

  NBPC_INLINE int q() const { return known_or<Q>(q_); }
  NBPC_INLINE int span() const {
    return !Q && kLanes <= 8 ? kLanes : std::min(q(), kLanes);
  }  // of a position
  NBPC_INLINE bool packed() const { return span() < kLanes; }
  NBPC_INLINE int step() const { return std::max(q(), kLanes); }
  NBPC_INLINE Ints values(int vector) const { return vector * kLanes + (lane_numbers() & (span() - 1)); }
  size_t vectors_for(int positions) const { return blocks_for(positions * q()) + packed(); }

  template <class Body>
  NBPC_INLINE void for_vectors(Body body) const {
    for_values<kVectors>(step() / kLanes, body);
  }

  // Combines the lanes of each position.
  template <class V, class Combine>
  NBPC_INLINE V across(V x, Combine combine) const {
    NBPC_UNROLL
    for (int distance = 1; distance < kLanes; distance *= 2) {
      if (distance < span()) x = combine(x, swap_lanes(x, distance));
    }
    return x;
  }

  NBPC_INLINE Vec sum(Vec x) const {
    return across(x, [](Vec a, Vec b) NBPC_LAMBDA { return S::plus(a, b); });
  }

  // From and to [block][value], which has one lane per position.
  void from_blocks(Vec* rows, const Vec* blocks) const { transpose(rows, blocks, true); }
  void to_blocks(Vec* blocks, const Vec* rows) const { transpose(blocks, rows, false); }

  // out[x] = sum over z of a[x ^ z] * b[order[z]]. A Walsh-Hadamard transform would take fewer operations,
  // but it loses all probabilities below 1e-7 to rounding.
  NBPC_NOINLINE void convolve(float* out, const float* a, const float* b, const Order& order,
                              int positions) const {
    const int size = positions * q();
    const float* const end = a + size;
    if (packed()) {
      for (int at = 0; at < size; at += kLanes) {
        const Vec x = load(a + at), y = look_up(b + at, order.lanes[0]);
        store(out + at, fold<Q>(
                            q(),
                            [&](int z) NBPC_LAMBDA {
                              return S::times(swap_lanes(x, z), permute(y, (lane_numbers() & -q()) | z));
                            },
                            [](Vec a, Vec b) NBPC_LAMBDA { return S::plus(a, b); }));
      }
    } else if (step() == kLanes) {
      // The orders are linear, so the sum is also that of a[x ^ inverse[z]] * b[z], with `b` in order.
      Ints from[kLanes];
      for_values<kLanes>(0, [&](int z) NBPC_LAMBDA { from[z] = lane_numbers() ^ order.inverse[z]; });
      for (; a < end; a += kLanes, b += kLanes, out += kLanes) {
        const Vec x = pinned(load(a));
        convolve_lanes<S, kOneVector>(
            1, [&](int, int) NBPC_LAMBDA { return x; }, [&](int, int z) NBPC_LAMBDA { return b[z]; },
            [&](int, int, Vec sum) NBPC_LAMBDA { store(out, sum); },
            [&](Vec v, int z) NBPC_LAMBDA { return permute(v, from[z]); });
      }
    } else {
      const int32_t* const values = order.values;
      const int64_t second = positions > 1 ? q() : 0;
      for (; a < end; a += 2 * q(), b += 2 * q(), out += 2 * q()) {
        convolve_lanes<S, kSeveralVectors>(
            q() / kLanes,
            [&](int which, int at) NBPC_LAMBDA { return load(a + which * second + at * kLanes); },
            [&](int which, int z) NBPC_LAMBDA { return (b + which * second)[values[z]]; },
            [&](int which, int at, Vec sum) NBPC_LAMBDA { store(out + which * second + at * kLanes, sum); });
      }
    }
  }

  // out[x] = a[order[x]] * b[x], normalised. Each position's normaliser goes to `totals`, [position], if
  // given.
  NBPC_NOINLINE void multiply(float* out, const float* a, const Order& order, const float* b, int positions,
                              float* totals = nullptr) const {
    const bool permutes = &order != &identity;
    const Ints* lanes = order.lanes;
    for (int at = 0, size = positions * q(); at < size; at += step()) {
      Vec terms[kMostVectors], total{};
      for_vectors([&](int vector) NBPC_LAMBDA {
        const int first = at + vector * kLanes;
        terms[vector] =
            S::times(permutes ? look_up(a + at, lanes[vector]) : load(a + first), load(b + first));
        total = vector ? S::plus(total, terms[vector]) : terms[vector];
      });
      total = sum(total);
      if (totals) put(totals + (at >> log2_of(q())), total);
      const Vec scale = S::inverse(total);
      for_vectors([&](int vector) NBPC_LAMBDA {
        store(out + at + vector * kLanes, S::floored(S::times(terms[vector], scale)));
      });
    }
  }

  // The right child's messages once the left one has its `symbols`. They replace the left child's, which hold
  // their normalisers.
  NBPC_NOINLINE void turn_right(float* child, const float* upper, const float* lower, const int32_t* symbols,
                                int positions) const {
    const Ints* lanes = times_gamma.lanes;
    for (const float* end = child + positions * q(); child < end;
         child += step(), upper += step(), lower += step(), symbols += kLanes / span()) {
      const Ints symbol = take<Ints>(symbols);
      const Vec scale =
          S::inverse(packed() ? look_up(child, (lane_numbers() & -q()) | symbol) : splat(child[*symbols]));
      for_vectors([&](int vector) NBPC_LAMBDA {
        const Vec term = S::times(look_up(upper, lanes[vector] ^ symbol), load(lower + vector * kLanes));
        store(child + vector * kLanes, S::floored(S::times(term, scale)));
      });
    }
  }

  // The same without normalising, and for zeros if there are no `symbols`.
  NBPC_INLINE void turn_right_plainly(float* child, const float* upper, const float* lower,
                                      const int32_t* symbols, int positions) const {
    const Ints* lanes = times_gamma.lanes;
    for (int at = 0; at < positions * q(); at += step()) {
      const Ints symbol = symbols ? take<Ints>(symbols + (at >> log2_of(q()))) : Ints{};
      for_vectors([&](int vector) NBPC_LAMBDA {
        const int first = at + vector * kLanes;
        store(child + first, S::times(look_up(upper + at, lanes[vector] ^ symbol), load(lower + first)));
      });
    }
  }

  // out[x] = a[order[x]].
  void reorder(float* out, const float* a, const Order& order, int positions) const {
    const Ints* lanes = order.lanes;
    for (int at = 0, size = positions * q(); at < size; at += step()) {
      for_vectors([&](int vector)
                      NBPC_LAMBDA { store(out + at + vector * kLanes, look_up(a + at, lanes[vector])); });
    }
  }

  // Writes one number for each position of a step, from lanes that agree on it.
  template <class T, class V>
  NBPC_INLINE void put(T* to, V x) const {
    packed() ? store(to, permute(x, lane_numbers() * q())) : void(*to = x[0]);
  }

 private:
  static constexpr int kVectors = blocks_for(Q), kMostVectors = Q ? kVectors : kMaxValues / kLanes;
  static constexpr ConvolutionPlan kOneVector{1, 1, kQuads, {0, 1, 2, 3}, {{0, 2}, {1, 3}, {0, 1}}};
  static constexpr ConvolutionPlan kSeveralVectors{2, 2, kQuads, {0, 1, 2, 3}, {{0, 1}, {0, 2}, {0, 3}}};

  // The inverse of `put`.
  template <class V, class T>
  NBPC_INLINE V take(const T* from) const {
    return packed() ? permute(load<V>(from), lane_numbers() >> log2_of(q())) : splat(*from);
  }

  Order order(const int32_t* table, const int32_t* inverse) const {
    IntVecs lanes(step() / kLanes);
    for (int lane = 0; lane < step(); ++lane) lanes.scalars()[lane] = (lane & -q()) | table[lane % q()];
    return {table, inverse, std::move(lanes)};
  }

  NBPC_INLINE Vec look_up(const float* row, Ints at) const {
    if (kLanes > 4 && step() == kLanes) return permute(load(row), at);
    if (kLanes > 4 && step() == 2 * kLanes) {
      const Vec low = permute(pinned(load(row)), at), high = permute(pinned(load(row + kLanes)), at);
      return at << (31 - __builtin_ctz(kLanes)) < 0 ? high : low;
    }
    return gather(row, at);
  }

  NBPC_NOINLINE void transpose(Vec* out, const Vec* in, bool to_rows) const {
    const int vectors = step() / kLanes;
    for (int block = 0; block < blocks_; ++block, in += q(), out += q()) {
      for (int tile = 0; !packed() && tile < vectors; ++tile) {
        const Vec* first = in + (to_rows ? tile * kLanes : tile);
        const int64_t step = to_rows ? 1 : vectors;
        transpose_square(out + (to_rows ? tile : tile * kLanes), to_rows ? vectors : 1,
                         [&](int row) NBPC_LAMBDA { return first[row * step]; });
      }
      if (!packed()) continue;
      for_values<Q>(q(), [&](int target) NBPC_LAMBDA {
        const Ints place = target * kLanes + lane_numbers();
        const Ints from =
            to_rows ? (place & (q() - 1)) * kLanes + (place >> log2_of(q())) : lane_numbers() * q() + target;
        Vec result = permute(in[0], from);
        for (int source = 1; source < q(); ++source)
          result = from >= source * kLanes ? permute(in[source], from) : result;
        out[target] = result;
      });
    }
  }
};

}  // namespace nbpc
