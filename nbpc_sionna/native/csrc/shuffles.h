// Moves between the lanes of several vectors, in patterns that are cheap on every instruction set.
#pragma once

#include "messages.h"

namespace nbpc {

// Keeps GCC from trading a pointer for several offsets from another, which would take more registers.
NBPC_INLINE const Vec* pinned(const Vec* pointer) {
  asm("" : "+r"(pointer));
  return pointer;
}

// The lanes in which a comparison holds, as bits.
NBPC_INLINE unsigned lanes_with(Ints holds) {
#if defined(__AVX512F__)
  return _mm512_movepi32_mask((__m512i)holds);
#elif defined(__AVX2__)
  return _mm256_movemask_ps((Vec)holds);
#else
  return lanes_set(holds);
#endif
}

NBPC_INLINE unsigned lanes_above(Ints a, Ints b) {
#if defined(__AVX512F__)
  return _mm512_cmpgt_epi32_mask((__m512i)a, (__m512i)b);
#else
  return lanes_with(a > b);
#endif
}

// Within each four lanes, the lower or the upper two of `a` and `b` in turn.
template <class V>
NBPC_INLINE V zip(V a, V b, bool upper) {
  const Ints lanes = lane_numbers();
  return (V)permute((Vec)a, (Vec)b, (lanes & -4) + 2 * upper + ((lanes & 3) >> 1) + (lanes & 1) * kLanes);
}

// The lower or the upper of each two runs of `run` lanes, of `a` and `b` in turn.
template <class V>
NBPC_INLINE V zip_runs(V a, V b, int run, bool upper) {
  const Ints lanes = lane_numbers();
  return (V)permute((Vec)a, (Vec)b, (lanes & ~run) + run * upper + (lanes & run) * (kLanes / run));
}

// Writes the columns of row(0) to row(kLanes - 1), `step` vectors apart.
template <class Row>
NBPC_INLINE void transpose_square(Vec* out, int64_t step, Row row) {
  Vec x[kLanes];
  for_values<kLanes / 4>(0, [&](int quad) NBPC_LAMBDA {
    const Vec four[] = {row(4 * quad), row(4 * quad + 1), row(4 * quad + 2), row(4 * quad + 3)};
    for_values<4>(0, [&](int at) NBPC_LAMBDA {
      x[4 * quad + at] = zip(zip(four[0], four[2], at & 2), zip(four[1], four[3], at & 2), at & 1);
    });
  });
  NBPC_UNROLL
  for (int run = 4; run < kLanes; run += run) {
    for_values<kLanes / 2>(0, [&](int pair) NBPC_LAMBDA {
      const int first = pair + (pair & -run);
      const Vec a = x[first], b = x[first + run];
      x[first] = zip_runs(a, b, run, false), x[first + run] = zip_runs(a, b, run, true);
    });
  }
  for_values<kLanes>(0, [&](int at) NBPC_LAMBDA { out[at * step] = x[at]; });
}

// Of `Count` rows from `first` on, combines the lanes of each: every Count lanes of the result hold a part of
// each row in turn. merge(a, b, take) combines take(a, b, false) with take(a, b, true).
template <int Count, class Row, class Merge>
NBPC_INLINE auto merge_rows(Row row, Merge merge, int first = 0) {
  if constexpr (Count == 4) {
    const auto take = [](auto a, auto b, bool upper) NBPC_LAMBDA { return zip(a, b, upper); };
    const auto even = merge(row(first), row(first + 2), take);
    return merge(even, merge(row(first + 1), row(first + 3), take), take);
  } else {
    const auto lower = merge_rows<Count / 2>(row, merge, first);
    return merge(lower, merge_rows<Count / 2>(row, merge, first + Count / 2),
                 [](auto a, auto b, bool upper) NBPC_LAMBDA { return zip_runs(a, b, Count / 2, upper); });
  }
}

// Batcher's bitonic network on the first `Width` lanes. From Run = Width on, it sorts lanes that rise and
// then fall, or the reverse.
template <int Width, bool Rising, int Run = 2, int Distance = Run / 2>
NBPC_INLINE Ints sorted(Ints x) {
  if constexpr (Run > Width) {
    return x;
  } else if constexpr (Distance == 0) {
    return sorted<Width, Rising, 2 * Run>(x);
  } else {
    const Ints lanes = lane_numbers(), other = swap_lanes(x, Distance);
    const Ints smaller = ((lanes / Distance ^ lanes / Run ^ int{Rising}) & 1) != 0;
    return sorted<Width, Rising, Run, Distance / 2>(smaller ? min(x, other) : max(x, other));
  }
}

}  // namespace nbpc
