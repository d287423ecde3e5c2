// The two kinds of arithmetic on messages. ops/semiring.py defines the same for TensorFlow.
#pragma once

#include "simd.h"

namespace nbpc {

constexpr float kLargestLogit = 1e6f;
constexpr float kCertain = 60;  // the log ratio that stands for certainty between detector and decoder

// Probabilities that sum to 1.
struct SumProduct {
  static constexpr float kZero = 0, kOne = 1;
  static constexpr float kFloor = 1e-18f;  // the product of two is still a normal number
  static constexpr float kLogRange = kCertain;

  static NBPC_INLINE Vec plus(Vec a, Vec b) { return a + b; }
  static NBPC_INLINE Vec times(Vec a, Vec b) { return a * b; }
  static NBPC_INLINE Vec inverse(Vec x) { return 1 / x; }
  static NBPC_INLINE Vec floored(Vec x) { return x + kFloor; }
  static NBPC_INLINE Vec from_log(Vec x) { return exp(x); }
  static NBPC_INLINE Vec to_log(Vec x) { return log(x); }
  static NBPC_INLINE Vec uniform(int q) { return splat(1.f / q); }

  // Non-negative integers in the order of the values.
  static NBPC_INLINE Ints to_rank(Vec x) { return (Ints)x; }
  static NBPC_INLINE Vec from_rank(Ints rank) { return (Vec)rank; }

  // A product of any number of factors: the exponent is kept apart so that it cannot underflow.
  struct LongProduct {
    Vec mantissa;
    Ints exponent;

    NBPC_INLINE void start(Vec x) {
      exponent = ((Ints)x >> 23) - 127;
      mantissa = (Vec)(((Ints)x & 0x7fffff) | 0x3f800000);
    }
    NBPC_INLINE void multiply(Vec x) {
      const Ints before = exponent;
      start(mantissa * x);
      exponent += before;
    }
    NBPC_INLINE void merge_lanes(int distance) {
      mantissa *= swap_lanes(mantissa, distance);
      exponent += swap_lanes(exponent, distance);
    }
  };

  // Multiplies path metrics by `factors` and `others` by 2^-bits, then scales both so that the best path
  // is near 1.
  static NBPC_INLINE void weigh(Vec* metrics, LongProduct* factors, int groups, Vec& others, int bits) {
    const Ints dead = splat(-(1 << 28));
    Ints top = dead;
    for (int group = 0; group < groups; ++group) {
      factors[group].multiply(metrics[group]);
      factors[group].exponent = metrics[group] > 0 ? factors[group].exponent : dead;
      top = max(top, factors[group].exponent);
    }
    top = largest(top);
    for (int group = 0; group < groups; ++group) {
      metrics[group] = factors[group].mantissa * power_of_two(factors[group].exponent - top);
    }
    others = min(others * power_of_two(-top - bits), splat(1e30f));
  }
};

// Log probabilities whose largest is 0.
struct MaxLog {
  static constexpr float kZero = -1e30f, kOne = 0;
  static constexpr float kLogRange = kLargestLogit;

  static NBPC_INLINE Vec plus(Vec a, Vec b) { return max(a, b); }
  static NBPC_INLINE Vec times(Vec a, Vec b) { return a + b; }
  static NBPC_INLINE Vec inverse(Vec x) { return -x; }
  static NBPC_INLINE Vec floored(Vec x) { return x; }
  static NBPC_INLINE Vec from_log(Vec x) { return x; }
  static NBPC_INLINE Vec to_log(Vec x) { return x; }
  static NBPC_INLINE Vec uniform(int) { return Vec{}; }

  static NBPC_INLINE Ints to_rank(Vec x) { return ~(Ints)x & 0x7fffffff; }
  static NBPC_INLINE Vec from_rank(Ints rank) { return (Vec)~rank; }

  struct LongProduct {
    Vec sum;

    NBPC_INLINE void start(Vec x) { sum = x; }
    NBPC_INLINE void multiply(Vec x) { sum += x; }
    NBPC_INLINE void merge_lanes(int distance) { sum += swap_lanes(sum, distance); }
  };

  static NBPC_INLINE void weigh(Vec* metrics, LongProduct* factors, int groups, Vec& others, int bits) {
    for (int group = 0; group < groups; ++group) metrics[group] += factors[group].sum;
    others -= 0.69314718f * bits;
  }
};

}  // namespace nbpc
