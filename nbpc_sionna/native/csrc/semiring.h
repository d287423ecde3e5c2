// The two kinds of arithmetic on messages. ops/semiring.py defines the same for TensorFlow.
#pragma once

#include <type_traits>

#include "simd.h"

namespace nbpc {

constexpr float kLargestLogit = 1e6f;
constexpr float kCertain = 60;  // the log ratio that stands for certainty between detector and decoder

// Probabilities that sum to 1.
struct SumProduct {
  static constexpr float kZero = 0, kOne = 1;
  static constexpr float kFloor = 1e-18f;  // the product of two is still a normal number
  static constexpr float kLeast = 1e-37f;  // for what is not multiplied by another message
  static constexpr float kLogRange = kCertain;

  static NBPC_INLINE Vec plus(Vec a, Vec b) { return a + b; }
  static NBPC_INLINE Vec times(Vec a, Vec b) { return a * b; }
  static NBPC_INLINE Vec inverse(Vec x) { return 1 / x; }
  static NBPC_INLINE Vec floored(Vec x) { return x + kFloor; }
  static NBPC_INLINE Vec from_log(Vec x) { return exp(x); }
  static NBPC_INLINE Vec to_log(Vec x) { return log(x); }
  static NBPC_INLINE Vec uniform(int q) { return splat(1.f / q); }
  static NBPC_INLINE Vec halved(Vec x, int times) { return x * power_of_two(splat(-times)); }

  // Non-negative integers in the order of the values.
  static NBPC_INLINE Ints to_rank(Vec x) { return (Ints)x; }
  static NBPC_INLINE Vec from_rank(Ints rank) { return (Vec)rank; }
};

// Log probabilities whose largest is 0.
struct MaxLog {
  static constexpr float kZero = -1e30f, kOne = 0;
  static constexpr float kLeast = kZero;
  static constexpr float kLogRange = kLargestLogit;

  static NBPC_INLINE Vec plus(Vec a, Vec b) { return max(a, b); }
  static NBPC_INLINE Vec times(Vec a, Vec b) { return a + b; }
  static NBPC_INLINE Vec inverse(Vec x) { return -x; }
  static NBPC_INLINE Vec floored(Vec x) { return x; }
  static NBPC_INLINE Vec from_log(Vec x) { return x; }
  static NBPC_INLINE Vec to_log(Vec x) { return x; }
  static NBPC_INLINE Vec uniform(int) { return Vec{}; }
  static NBPC_INLINE Vec halved(Vec x, int times) { return x - 0.69314718f * times; }

  static NBPC_INLINE Ints to_rank(Vec x) { return ~(Ints)x & 0x7fffffff; }
  static NBPC_INLINE Vec from_rank(Ints rank) { return (Vec)~rank; }
};

// The same where no value is above 0. The larger then has the smaller bits, and integers are compared on
// other units than those that add.
struct NonPositiveMaxLog : MaxLog {
  static NBPC_INLINE Vec plus(Vec a, Vec b) {
    const Unsigned x = (Unsigned)a, y = (Unsigned)b;
    return (Vec)(x < y ? x : y);
  }
};

template <class S>
using UpToOne = std::conditional_t<std::is_same_v<S, MaxLog>, NonPositiveMaxLog, S>;

}  // namespace nbpc
