// Complex arithmetic on vectors that hold real and imaginary parts by turns, as the arrays do.
#pragma once

#include "unaligned.h"

namespace nbpc {

inline float* floats(Complex* numbers) { return reinterpret_cast<float*>(numbers); }
inline const float* floats(const Complex* numbers) { return reinterpret_cast<const float*>(numbers); }

// -1 for real parts and 1 for imaginary ones.
NBPC_INLINE Vec signs_of_parts() { return to_floats((lane_numbers() & 1) * 2 - 1); }

// a·b, from a times b's real parts and a times its imaginary parts.
NBPC_INLINE Vec joined(Vec by_real, Vec by_imaginary) {
  return by_real + swap_lanes(by_imaginary, 1) * signs_of_parts();
}

template <class T>
struct Strided {
  T* first;
  int64_t stride;

  T* operator[](int64_t row) const { return first + row * stride; }
};

template <int kRows, int kVectors>
NBPC_INLINE void times_columns(Strided<const Complex> values, int inputs, Strided<const Complex> matrix,
                               int at, Strided<Complex> out) {
  Vec by_real[kRows][kVectors] = {}, by_imaginary[kRows][kVectors] = {};
  for (int input = 0; input < inputs; ++input) {
    NBPC_UNROLL
    for (int vector = 0; vector < kVectors; ++vector) {
      const Vec weight = pinned(load(floats(matrix[input]) + at + vector * kLanes));
      NBPC_UNROLL
      for (int row = 0; row < kRows; ++row) {
        by_real[row][vector] += weight * floats(values[row])[2 * input];
        by_imaginary[row][vector] += weight * floats(values[row])[2 * input + 1];
      }
    }
  }
  NBPC_UNROLL
  for (int row = 0; row < kRows; ++row) {
    NBPC_UNROLL
    for (int vector = 0; vector < kVectors; ++vector)
      store(floats(out[row]) + at + vector * kLanes, joined(by_real[row][vector], by_imaginary[row][vector]));
  }
}

// Values [row][input] times a matrix [input][output]. It reads and writes outputs up to a whole vector.
template <int kRows>
void times_matrix(Strided<const Complex> values, int inputs, Strided<const Complex> matrix, int outputs,
                  Strided<Complex> out) {
  constexpr int kVectors = kLanes == 16 ? 4 : 2;  // as many as the registers hold
  int at = 0;
  for (; at + (kVectors - 1) * kLanes < 2 * outputs; at += kVectors * kLanes)
    times_columns<kRows, kVectors>(values, inputs, matrix, at, out);
  for (; at < 2 * outputs; at += kLanes) times_columns<kRows, 1>(values, inputs, matrix, at, out);
}

}  // namespace nbpc
