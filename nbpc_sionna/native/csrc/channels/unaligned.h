// Vectors to and from the caller's arrays, which have neither alignment nor padding.
#pragma once

#include "../buffers.h"

namespace nbpc {

NBPC_INLINE Vec load_floats(const float* from, int64_t available) {
  if (available >= kLanes) return load(from);
  Vec part{};
  std::memcpy(&part, from, available * sizeof(float));
  return part;
}

NBPC_INLINE void store_floats(float* to, Vec values, int64_t available) {
  if (available >= kLanes) return store(to, values);
  const Vec part = values;
  std::memcpy(to, &part, available * sizeof(float));
}

// The lanes of one half of each vector, by turns.
NBPC_INLINE Vec interleaved(Vec a, Vec b, int half) {
  return permute(a, b, (lane_numbers() >> 1) + (lane_numbers() & 1) * kLanes + half * kLanes / 2);
}

}  // namespace nbpc
