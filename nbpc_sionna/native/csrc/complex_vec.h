// Complex numbers, one in each lane.
#pragma once

#include "buffers.h"

namespace nbpc {

// GCC would copy the whole in 16-byte parts, and loading a vector from those stalls.
struct ComplexVec {
  ComplexVec() = default;
  NBPC_INLINE ComplexVec(Vec real, Vec imaginary) : re(real), im(imaginary) {}
  NBPC_INLINE ComplexVec(const ComplexVec& other) : re(other.re), im(other.im) {}
  NBPC_INLINE ComplexVec& operator=(const ComplexVec& other) { return re = other.re, im = other.im, *this; }

  Vec re, im;
};

NBPC_INLINE ComplexVec splat(Complex x) { return {splat(x.real()), splat(x.imag())}; }
NBPC_INLINE ComplexVec operator+(ComplexVec a, ComplexVec b) { return {a.re + b.re, a.im + b.im}; }
NBPC_INLINE ComplexVec operator-(ComplexVec a, ComplexVec b) { return {a.re - b.re, a.im - b.im}; }
NBPC_INLINE ComplexVec operator*(ComplexVec a, Vec b) { return {a.re * b, a.im * b}; }
NBPC_INLINE ComplexVec conj(ComplexVec a) { return {a.re, -a.im}; }
NBPC_INLINE Vec norm(ComplexVec a) { return a.re * a.re + a.im * a.im; }

// sum + a·b, in four fused operations.
NBPC_INLINE ComplexVec plus_product(ComplexVec sum, ComplexVec a, ComplexVec b) {
  return {sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}
NBPC_INLINE ComplexVec minus_product(ComplexVec sum, ComplexVec a, ComplexVec b) {
  return {sum.re - a.re * b.re + a.im * b.im, sum.im - a.re * b.im - a.im * b.re};
}

NBPC_INLINE ComplexVec times(ComplexVec a, ComplexVec b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// exp(2πi·turns), for less than a million turns.
NBPC_INLINE ComplexVec phasor(Vec turns) {
  constexpr float kRounder = 12582912.f;  // leaves the nearest quarter turn in the sum's low bits
  const Vec rounded = turns * 4 + kRounder, x = (turns * 4 - (rounded - kRounder)) * 1.57079633f, s = x * x;
  const Vec sine = x + x * s * (-1 / 6.f + s * (1 / 120.f + s * (-1 / 5040.f + s * (1 / 362880.f))));
  const Vec cosine = 1 + s * (-1 / 2.f + s * (1 / 24.f + s * (-1 / 720.f + s * (1 / 40320.f))));
  const Unsigned quarter = (Unsigned)rounded;
  const Ints odd = (Ints)(quarter << 31) < 0;
  return {(Vec)((Unsigned)(odd ? sine : cosine) ^ ((quarter + 1) & 2) << 30),
          (Vec)((Unsigned)(odd ? cosine : sine) ^ (quarter & 2) << 30)};
}

// The numbers at place(lane). Each is loaded whole, in the order that one shuffle takes apart.
template <class Place>
NBPC_INLINE ComplexVec collect_complex(Place place) {
  typedef double Pairs __attribute__((vector_size(sizeof(Vec))));
  Pairs low{}, high{};
  NBPC_UNROLL
  for (int at = 0; at < kLanes / 2; ++at) {
    const int lane = at / 2 * 4 + at % 2;
    low[at] = load<double>(place(lane)), high[at] = load<double>(place(lane + 2));
  }
  const Ints lanes = lane_numbers(), real = (lanes & -4) + (lanes & 1) * 2 + (lanes & 2) * (kLanes / 2);
  return {permute((Vec)low, (Vec)high, real), permute((Vec)low, (Vec)high, real + 1)};
}

// Zeroed, aligned structures of vectors.
template <class T>
struct Array : Memory {
  explicit Array(size_t count) : Memory(count * (sizeof(T) / sizeof(Vec))) {}
  operator T*() const { return static_cast<T*>(data_); }
};

}  // namespace nbpc
