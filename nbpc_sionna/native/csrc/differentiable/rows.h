// A tensor as rows, whose last axis runs over independent lanes.
#pragma once

#include "../parallel.h"
#include "../settings.h"

namespace nbpc::differentiable {

struct Rows : Tensor<float> {
  Rows(Tensor<float> tensor) : Tensor(std::move(tensor)), lanes(shape.back()) {}

  int64_t blocks() const { return (lanes + kLanes - 1) / kLanes; }

  // Lanes past the end are 1.
  NBPC_INLINE Vec load(int64_t row, int64_t block) const {
    Vec values = splat(1.f);
    copy(&values, data + row * lanes + block * kLanes, block);
    return values;
  }

  NBPC_INLINE void store(int64_t row, int64_t block, Vec values) const {
    copy(data + row * lanes + block * kLanes, &values, block);
  }

  void clear() const { std::fill_n(data, size_of(shape), 0.f); }

  const int64_t lanes;

 private:
  NBPC_INLINE void copy(void* to, const void* from, int64_t block) const {
    const int64_t left = lanes - block * kLanes;
    left >= kLanes ? std::memcpy(to, from, sizeof(Vec)) : std::memcpy(to, from, left * sizeof(float));
  }
};

}  // namespace nbpc::differentiable
