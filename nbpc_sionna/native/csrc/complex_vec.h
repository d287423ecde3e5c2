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

// Zeroed, aligned structures of vectors.
template <class T>
struct Array : Memory {
  explicit Array(size_t count) : Memory(count * (sizeof(T) / sizeof(Vec))) {}
  operator T*() const { return static_cast<T*>(data_); }
};

}  // namespace nbpc
