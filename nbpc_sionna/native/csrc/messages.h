// Operations on messages. A message is one vector per value; its lanes are independent.
// A template parameter Q is the number of values where that is known when compiling, or else 0.
#pragma once

#include "semiring.h"

namespace nbpc {

constexpr int kMaxValues = 256;

template <int Q>
constexpr int known_or(int q) {
  return Q ? Q : q;
}

// Combines term(0) to term(q - 1), in several chains because one would be bound by latency.
template <int Q, class Term, class Combine>
NBPC_INLINE auto fold(int q, Term term, Combine combine) {
  constexpr int kChains = Q >= 8 ? 4 : 2;
  decltype(term(0)) chains[kChains];
  NBPC_UNROLL
  for (int chain = 0; chain < kChains; ++chain) chains[chain] = term(chain);
  if constexpr (Q != 0) {
    NBPC_UNROLL
    for (int value = kChains; value < Q; ++value) {
      chains[value % kChains] = combine(chains[value % kChains], term(value));
    }
  } else {
    for (int value = 2; value + 1 < q; value += 2) {
      chains[0] = combine(chains[0], term(value));
      chains[1] = combine(chains[1], term(value + 1));
    }
    if (q & 1) chains[0] = combine(chains[0], term(q - 1));
  }
  if constexpr (kChains == 4) {
    return combine(combine(chains[0], chains[1]), combine(chains[2], chains[3]));
  } else {
    return combine(chains[0], chains[1]);
  }
}

template <int Q, class Body>
NBPC_INLINE void for_values(int q, Body body) {
  if constexpr (Q != 0) {
    NBPC_UNROLL
    for (int value = 0; value < Q; ++value) body(value);
  } else {
    for (int value = 0; value < q; ++value) body(value);
  }
}

// Writes term(value), normalised, and returns the normaliser.
template <class S, int Q, class Term>
NBPC_INLINE Vec normalise(Vec* out, int q, Term term) {
  Vec local[Q ? Q : 1];
  Vec* terms = Q ? local : out;
  const Vec total = fold<Q>(
      q, [&](int value) NBPC_LAMBDA { return terms[value] = term(value); },
      [](Vec a, Vec b) NBPC_LAMBDA { return S::plus(a, b); });
  const Vec scale = S::inverse(total);
  for_values<Q>(q, [&](int value) NBPC_LAMBDA { out[value] = S::floored(S::times(terms[value], scale)); });
  return total;
}

// Writes the logarithms term(value), shifted so that the largest is 0 and cut off at -range.
template <int Q, class Term>
NBPC_INLINE void normalise_logs(Vec* out, int q, float range, Term term) {
  Vec local[Q ? Q : 1];
  Vec* logs = Q ? local : out;
  normalise<MaxLog, Q>(logs, q, term);
  for_values<Q>(q, [&](int value) NBPC_LAMBDA { out[value] = max(logs[value], splat(-range)); });
}

// Writes the message whose logarithms are term(value), with a largest value of one.
template <class S, int Q, class Term>
NBPC_INLINE void from_logs(Vec* out, int q, Term term) {
  Vec local[Q ? Q : 1];
  Vec* logs = Q ? local : out;
  normalise<MaxLog, Q>(logs, q, term);
  for_values<Q>(q, [&](int value) NBPC_LAMBDA { out[value] = S::from_log(logs[value]); });
}

// out[x] = sum over z of a[x ^ z] * b[order[z]], in square tiles that fit the registers. A Walsh-Hadamard
// transform would take fewer operations, but it loses all probabilities below 1e-7 to rounding.
template <class S, int Q>
NBPC_INLINE void convolve(Vec* __restrict out, const Vec* a, const Vec* b, const int32_t* order, int q) {
  constexpr int kWidest = kLanes == 16 ? 8 : 4;
  constexpr int kTile = Q && Q < kWidest ? Q : kWidest;
  q = known_or<Q>(q);
  for (int x = 0; x < q; x += kTile) {
    Vec sums[kTile];
    const auto add_tile = [&](int z, bool first) NBPC_LAMBDA {
      Vec tile[kTile];
      for_values<kTile>(0, [&](int i) NBPC_LAMBDA { tile[i] = a[(x ^ z) + i]; });
      for_values<kTile>(0, [&](int j) NBPC_LAMBDA {
        const Vec factor = b[Q == 2 ? j : order[z + j]];
        for_values<kTile>(0, [&](int i) NBPC_LAMBDA {
          const Vec term = S::times(tile[i ^ j], factor);
          sums[i] = first && j == 0 ? term : S::plus(sums[i], term);
        });
      });
    };
    add_tile(0, true);
    for (int z = kTile; z < q; z += kTile) add_tile(z, false);
    for_values<kTile>(0, [&](int i) NBPC_LAMBDA { out[x + i] = sums[i]; });
  }
}

// The joint message of `count` independent pieces of `values` values each, first piece most significant.
template <class S, int Q = 0, int Values = 0>
NBPC_INLINE void join_pieces(Vec* whole, const Vec* pieces, int count, int values) {
  if constexpr (Q && Values) {
    constexpr int kBits = __builtin_ctz(Values), kCount = __builtin_ctz(Q) / kBits;
    return for_values<Q>(Q, [&](int value) NBPC_LAMBDA {
      Vec product = pieces[(kCount - 1) * Values + value % Values];
      NBPC_UNROLL
      for (int later = 1; later < kCount; ++later)
        product =
            S::times(product, pieces[(kCount - 1 - later) * Values + (value >> later * kBits) % Values]);
      whole[value] = product;
    });
  }
  for (int value = 0; value < values; ++value) whole[value] = pieces[(count - 1) * values + value];
  for (int piece = count - 2, size = values; piece >= 0; --piece, size *= values) {
    for (int value = values - 1; value >= 0; --value) {
      const Vec factor = pieces[piece * values + value];
      for (int rest = 0; rest < size; ++rest) whole[value * size + rest] = S::times(whole[rest], factor);
    }
  }
}

// What `whole` and the other pieces say about each piece, as normalised logarithms. Overwrites `whole`.
template <class S, int Q = 0, int Values = 0>
NBPC_INLINE void split_into_pieces(Vec* logs, Vec* whole, const Vec* pieces, int count, int values) {
  if constexpr (Q && Q == Values * Values) {
    return for_values<2>(2, [&](int piece) NBPC_LAMBDA {
      normalise_logs<Values>(logs + piece * Values, Values, S::kLogRange, [&](int value) NBPC_LAMBDA {
        const auto term = [&](int other) NBPC_LAMBDA {
          return piece ? S::times(whole[other * Values + value], pieces[other])
                       : S::times(whole[value * Values + other], pieces[Values + other]);
        };
        return S::to_log(fold<Values>(Values, term, [](Vec a, Vec b) NBPC_LAMBDA { return S::plus(a, b); }));
      });
    });
  }
  Vec later[kMaxValues / 2];
  const int bits = __builtin_ctz(values);
  for (int piece = 0; piece + 1 < count; ++piece) {
    const int size = 1 << (bits * (count - 1 - piece));
    const Vec* own = pieces + piece * values;
    join_pieces<S>(later, own + values, count - 1 - piece, values);
    normalise_logs<0>(logs + piece * values, values, S::kLogRange, [&](int value) NBPC_LAMBDA {
      return S::to_log(fold<0>(
          size, [&](int rest) NBPC_LAMBDA { return S::times(whole[value * size + rest], later[rest]); },
          [](Vec a, Vec b) NBPC_LAMBDA { return S::plus(a, b); }));
    });
    for (int rest = 0; rest < size; ++rest) {
      whole[rest] = fold<0>(
          values, [&](int value) NBPC_LAMBDA { return S::times(whole[value * size + rest], own[value]); },
          [](Vec a, Vec b) NBPC_LAMBDA { return S::plus(a, b); });
    }
  }
  normalise_logs<0>(logs + (count - 1) * values, values, S::kLogRange,
                    [&](int value) NBPC_LAMBDA { return S::to_log(whole[value]); });
}

}  // namespace nbpc
