// Vectors as wide as the instruction set that this file is compiled for.
#pragma once

#include <cstdint>

#if defined(__SSE2__)
#include <immintrin.h>
#endif

// Forced inlining would make a build with the sanitizers take minutes.
#if defined(__OPTIMIZE__)
#define NBPC_LAMBDA __attribute__((always_inline))
#else
#define NBPC_LAMBDA
#endif
#define NBPC_INLINE inline NBPC_LAMBDA
#define NBPC_NOINLINE __attribute__((noinline))
#define NBPC_UNROLL _Pragma("GCC unroll 16")

namespace nbpc {

#if defined(__AVX512F__)
constexpr int kLanes = 16;
#elif defined(__AVX2__)
constexpr int kLanes = 8;
#else
constexpr int kLanes = 4;
#endif

typedef float Vec __attribute__((vector_size(4 * kLanes), may_alias));
typedef int32_t Ints __attribute__((vector_size(4 * kLanes), may_alias));
typedef uint32_t Unsigned __attribute__((vector_size(4 * kLanes), may_alias));

constexpr int blocks_for(int lanes) { return (lanes + kLanes - 1) / kLanes; }

NBPC_INLINE Vec splat(float x) { return x - Vec{}; }
NBPC_INLINE Ints splat(int32_t x) { return x + Ints{}; }
// At any address.
template <class V = Vec, class T>
NBPC_INLINE V load(const T* from) {
  V x;
  __builtin_memcpy(&x, from, sizeof x);
  return x;
}

template <class V, class T>
NBPC_INLINE void store(T* to, V x) {
  __builtin_memcpy(to, &x, sizeof x);
}

// The vector of value(lane). On many processors this beats the instruction that gathers.
template <class Value>
NBPC_INLINE Vec collect(Value value) {
#if defined(__AVX512F__)
  return Vec{value(0), value(1), value(2),  value(3),  value(4),  value(5),  value(6),  value(7),
             value(8), value(9), value(10), value(11), value(12), value(13), value(14), value(15)};
#elif defined(__AVX2__)
  return Vec{value(0), value(1), value(2), value(3), value(4), value(5), value(6), value(7)};
#else
  return Vec{value(0), value(1), value(2), value(3)};
#endif
}

// Has `x` in a register at this point. Otherwise GCC reorders unrolled loops until they spill, and permutes
// straight from memory, which takes AMD's processors twice as long.
template <class V>
NBPC_INLINE V pinned(V x) {
#if defined(__SSE2__)
  asm volatile("" : "+v"(x));
#endif
  return x;
}

NBPC_INLINE Vec to_floats(Ints x) { return __builtin_convertvector(x, Vec); }

#if defined(__AVX512F__)
// The masked forms keep GCC 12 from warning about the undefined vector inside the plain ones.
NBPC_INLINE Ints lane_numbers() { return Ints{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}; }
NBPC_INLINE Vec max(Vec a, Vec b) { return _mm512_maskz_max_ps(0xffff, a, b); }
NBPC_INLINE Vec min(Vec a, Vec b) { return _mm512_maskz_min_ps(0xffff, a, b); }
NBPC_INLINE Vec sqrt(Vec x) { return _mm512_maskz_sqrt_ps(0xffff, x); }
NBPC_INLINE unsigned lanes_above(Vec a, Vec b) { return _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ); }
NBPC_INLINE unsigned lanes_equal(Vec a, Vec b) { return _mm512_cmp_ps_mask(a, b, _CMP_EQ_OQ); }
NBPC_INLINE Vec gather(const float* base, Ints at) {
  return _mm512_mask_i32gather_ps(Vec{}, 0xffff, (__m512i)at, base, 4);
}
#elif defined(__AVX2__)
NBPC_INLINE Ints lane_numbers() { return Ints{0, 1, 2, 3, 4, 5, 6, 7}; }
NBPC_INLINE Vec max(Vec a, Vec b) { return _mm256_max_ps(a, b); }
NBPC_INLINE Vec min(Vec a, Vec b) { return _mm256_min_ps(a, b); }
NBPC_INLINE Vec sqrt(Vec x) { return _mm256_sqrt_ps(x); }
NBPC_INLINE unsigned lanes_above(Vec a, Vec b) { return _mm256_movemask_ps((Vec)(a > b)); }
NBPC_INLINE unsigned lanes_equal(Vec a, Vec b) { return _mm256_movemask_ps((Vec)(a == b)); }
NBPC_INLINE Vec gather(const float* base, Ints at) {
  return _mm256_mask_i32gather_ps(Vec{}, base, (__m256i)at, (Vec)splat(-1), 4);
}
#else
NBPC_INLINE Ints lane_numbers() { return Ints{0, 1, 2, 3}; }
NBPC_INLINE Vec max(Vec a, Vec b) { return a > b ? a : b; }
NBPC_INLINE Vec min(Vec a, Vec b) { return a < b ? a : b; }
NBPC_INLINE Vec sqrt(Vec x) {
  for (int lane = 0; lane < kLanes; ++lane) x[lane] = __builtin_sqrtf(x[lane]);
  return x;
}
NBPC_INLINE unsigned lanes_set(Ints set) { return (set[0] & 1) | (set[1] & 2) | (set[2] & 4) | (set[3] & 8); }
NBPC_INLINE unsigned lanes_above(Vec a, Vec b) { return lanes_set(a > b); }
NBPC_INLINE unsigned lanes_equal(Vec a, Vec b) { return lanes_set(a == b); }
NBPC_INLINE Vec gather(const float* base, Ints at) {
  return Vec{base[at[0]], base[at[1]], base[at[2]], base[at[3]]};
}
#endif

constexpr unsigned kAllLanes = (1u << kLanes) - 1;

// These read `from` modulo the lanes of their sources. The compiler finds the best shuffle for a constant.
#if defined(__clang__)
NBPC_INLINE Vec permute(Vec x, Ints from) {
  Vec out;
  from &= kLanes - 1;
  NBPC_UNROLL
  for (int lane = 0; lane < kLanes; ++lane) out[lane] = x[from[lane]];
  return out;
}
NBPC_INLINE Vec permute(Vec a, Vec b, Ints from) {
  return (from & kLanes) != 0 ? permute(b, from) : permute(a, from);
}
#else
NBPC_INLINE Vec permute(Vec x, Ints from) { return __builtin_shuffle(x, from); }
NBPC_INLINE Vec permute(Vec a, Vec b, Ints from) { return __builtin_shuffle(a, b, from); }
#endif
NBPC_INLINE Ints permute(Ints x, Ints from) { return (Ints)permute((Vec)x, from); }
NBPC_INLINE Ints max(Ints a, Ints b) { return a > b ? a : b; }
NBPC_INLINE Ints min(Ints a, Ints b) { return a < b ? a : b; }
NBPC_INLINE Unsigned max(Unsigned a, Unsigned b) { return a > b ? a : b; }
NBPC_INLINE Vec clamp(Vec x, float limit) { return min(max(x, splat(-limit)), splat(limit)); }
NBPC_INLINE bool has_nan(Vec x) { return lanes_equal(x, x) != kAllLanes; }

template <class V>
NBPC_INLINE V swap_lanes(V x, int distance) {
  return permute(x, lane_numbers() ^ distance);
}

// Every lane of the result holds the combination of all lanes.
template <class V, class Combine>
NBPC_INLINE V across_lanes(V x, Combine combine) {
  NBPC_UNROLL
  for (int distance = 1; distance < kLanes; distance *= 2) x = combine(x, swap_lanes(x, distance));
  return x;
}

template <class V>
NBPC_INLINE V largest(V x) {
  return across_lanes(x, [](V a, V b) { return max(a, b); });
}

NBPC_INLINE float total(Vec x) {
  return across_lanes(x, [](Vec a, Vec b) { return a + b; })[0];
}

NBPC_INLINE Vec smallest(Vec x) {
  return across_lanes(x, [](Vec a, Vec b) { return min(a, b); });
}

// 2^n, which is 0 below the normal range.
NBPC_INLINE Vec power_of_two(Ints n) { return (Vec)(min(max(n + 127, Ints{}), splat(254)) << 23); }

// For x <= 0, with a relative error below 1e-5. Results that would be subnormal are 0.
NBPC_INLINE Vec exp(Vec x) {
  constexpr float kRounder = 12582912.f + 127;  // leaves the biased exponent in the sum's low bits
  x = max(x, splat(-88.f));
  const Vec rounded = x * 1.44269504f + kRounder;
  const Vec r = x - (rounded - kRounder) * 0.69314718f;
  const Vec series =  // of least largest error
      1 + r * (0.99996684f + r * (0.50003014f + r * (0.16787473f + r * 0.04151385f)));
  return series * (Vec)((Unsigned)rounded << 23);
}

// For x >= 0; log(0) is about -88.
// The random channels and noise are drawn with it, so its results may not change.
NBPC_INLINE Vec log(Vec x) {
  constexpr uint32_t kRootOfHalf = 0x3f3504f3;
  const Unsigned shifted = (Unsigned)x - kRootOfHalf;
  const Vec mantissa = (Vec)((shifted & 0x7fffff) + kRootOfHalf);
  const Vec s = (mantissa - 1) / (mantissa + 1), square = s * s;
  const Vec series = 2 + square * (2 / 3.f + square * (2 / 5.f + square * (2 / 7.f)));
  return to_floats((Ints)shifted >> 23) * 0.69314718f + s * series;
}

// Subnormal numbers, which products of small probabilities reach all the time, are a hundred times slower.
class FlushSubnormals {
#if defined(__SSE2__)
  const unsigned saved_ = _mm_getcsr();

 public:
  FlushSubnormals() { _mm_setcsr(saved_ | 0x8040); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }
#else
 public:
  FlushSubnormals() {}
#endif
};

}  // namespace nbpc
