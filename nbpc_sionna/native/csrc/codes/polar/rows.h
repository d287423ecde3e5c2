// Messages with their values across lanes, [position][value], for the decoders that follow no list. Near the
// leaves a node has too few positions to fill a vector, and here its values do.
#pragma once

#include "../../shuffles.h"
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
    if (!packed()) {
      if (step() == kLanes) return convolve_in_vectors(out, a, b, order.inverse, size);
      return convolve_in_tiles(out, a, b, order.values, size);
    }
    for (int at = 0; at < size; at += kLanes) {
      const Vec x = load(a + at), y = look_up(b + at, order.lanes[0]);
      store(out + at, fold<Q>(
                          q(),
                          [&](int z) NBPC_LAMBDA {
                            return S::times(swap_lanes(x, z), permute(y, (lane_numbers() & -q()) | z));
                          },
                          [](Vec a, Vec b) NBPC_LAMBDA { return S::plus(a, b); }));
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
  static constexpr int kQuads = kLanes / 4;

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

  // Where a position is one vector. The orders are linear, so the sum is also that of a[x ^ inverse[z]] *
  // b[z], in which the lowest two bits of z move `a`, and the others the sums.
  NBPC_INLINE void convolve_in_vectors(float* out, const float* a, const float* b, const int32_t* inverse,
                                       int size) const {
    Ints by_low[4], by_high[kQuads];
    for_values<4>(0, [&](int low) NBPC_LAMBDA { by_low[low] = lane_numbers() ^ inverse[low]; });
    for_values<kQuads>(0, [&](int high) NBPC_LAMBDA { by_high[high] = lane_numbers() ^ inverse[4 * high]; });
    for (const float* end = a + size; a < end; a += kLanes, b += kLanes, out += kLanes) {
      const Vec x = pinned(load(a));
      Vec sums[kQuads];
      for_values<4>(0, [&](int low) NBPC_LAMBDA {
        const Vec moved = low ? permute(x, by_low[low]) : x;
        for_values<kQuads>(0, [&](int high) NBPC_LAMBDA {
          const Vec term = S::times(moved, splat(b[4 * high + low]));
          sums[high] = pinned(low ? S::plus(sums[high], term) : term);
        });
      });
      for_values<kQuads>(0, [&](int high) NBPC_LAMBDA {
        if (high) sums[high] = permute(sums[high], by_high[high]);
      });
      NBPC_UNROLL
      for (int half = kQuads / 2; half > 0; half /= 2) {
        for (int high = 0; high < half; ++high) sums[high] = S::plus(sums[high], sums[high + half]);
      }
      store(out, sums[0]);
    }
  }

  // Shuffles within four lanes are cheap. So each higher part of z has sums of its own, which move once. Two
  // positions go together, as the sums of one would wait for each other.
  NBPC_INLINE void convolve_in_tiles(float* out, const float* a, const float* b, const int32_t* order,
                                     int size) const {
    constexpr int kTile = 2;
    const int64_t second = size > q() ? q() : 0;
    for (const float* end = a + size; a < end; a += 2 * q(), b += 2 * q(), out += 2 * q()) {
      for (int x = 0; x < q(); x += kTile * kLanes) {
        Vec sums[2][kTile][kQuads];
        const auto add_tile = [&](int z, bool first) NBPC_LAMBDA {
          for_values<8>(0, [&](int turn) NBPC_LAMBDA {
            const int low = turn / 2, which = turn % 2;
            const float* factors = b + which * second;
            Vec moved[kTile];
            for_values<kTile>(0, [&](int i) NBPC_LAMBDA {
              moved[i] = swap_lanes(load(a + which * second + (x ^ z) + i * kLanes), low);
            });
            for_values<kTile * kQuads>(0, [&](int high) NBPC_LAMBDA {
              const Vec factor = splat(factors[order[z + 4 * high + low]]);
              for_values<kTile>(0, [&](int i) NBPC_LAMBDA {
                Vec& sum = sums[which][i][high % kQuads];
                const Vec term = S::times(moved[i ^ high / kQuads], factor);
                sum = pinned(first && low == 0 && high < kQuads ? term : S::plus(sum, term));
              });
            });
          });
        };
        add_tile(0, true);
        for (int z = kTile * kLanes; z < q(); z += kTile * kLanes) add_tile(z, false);
        for_values<2 * kTile>(0, [&](int at) NBPC_LAMBDA {
          Vec* sum = sums[at / kTile][at % kTile];
          NBPC_UNROLL
          for (int quad = 1; quad < kQuads; ++quad) sum[0] = S::plus(sum[0], swap_lanes(sum[quad], 4 * quad));
          store(out + at / kTile * second + x + at % kTile * kLanes, sum[0]);
        });
      }
    }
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
