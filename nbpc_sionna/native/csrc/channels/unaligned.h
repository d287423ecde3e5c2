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

}  // namespace nbpc
