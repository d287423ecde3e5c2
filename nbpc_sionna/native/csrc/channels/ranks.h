// Sorting a few numbers by counting.
#pragma once

#include "../simd.h"

namespace nbpc {

// Where each of `count` keys stands in rising order. Equal ones keep their order, as in tf.argsort.
// The ranks are below `count` whatever the keys are, and both arrays are padded to whole vectors.
NBPC_INLINE void rank(const float* keys, int count, int32_t* ranks) {
  for (int first = 0; first < count; first += kLanes) {
    const Vec own = load(keys + first);
    Ints below{};
    for (int other = 0; other < count; ++other)
      below -= lane_numbers() + first > other ? keys[other] <= own : keys[other] < own;
    store(ranks + first, below);
  }
}

}  // namespace nbpc
