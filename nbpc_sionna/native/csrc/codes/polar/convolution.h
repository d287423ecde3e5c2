// The convolution of messages whose values fill whole vectors. messages.h has that of one vector per value.
#pragma once

#include "../../messages.h"

namespace nbpc {

constexpr int kQuads = kLanes / 4;  // the groups of four lanes in a vector

// How a convolution takes its terms. `sums`, `lows` and `joins` decide how it rounds, so a decoder that
// changes them gives other counts on the same seeds.
struct ConvolutionPlan {
  int tile;         // the vectors of a message that it computes at once
  int positions;    // the messages that it computes at once, lest one's sums wait for each other
  int sums;         // for each vector: kQuads, or tile * kQuads
  int lows[4];      // the lowest two bits of z in turn, from 0
  int joins[3][2];  // {to, from}: the additions that make one sum of a vector's four
};

struct SwapLanes {
  NBPC_INLINE Vec operator()(Vec x, int z) const { return swap_lanes(x, z); }
};

// out[x] = sum over z of a[x ^ z] * b[z], for messages of `vectors` vectors. The caller gives
// a(position, vector), b(position, z) and write(position, vector, result). Its own shuffle(vector, z) may put
// any linear function of z in the place of the first z.
// Shuffles within four lanes are cheap, so the lowest two bits of z shuffle `a`. The other bits within a
// vector choose a sum, and each sum is shuffled once.
template <class S, const ConvolutionPlan& Plan, class A, class B, class Write, class Shuffle = SwapLanes>
NBPC_INLINE void convolve_lanes(int vectors, A a, B b, Write write, Shuffle shuffle = {}) {
  constexpr int kTile = Plan.tile, kPositions = Plan.positions, kSums = Plan.sums;
  for (int x = 0; x < vectors; x += kTile) {
    Vec sums[kPositions][kTile][kSums];
    const auto add_tile = [&](int z, bool first) NBPC_LAMBDA {
      Vec moved[kPositions][kTile];
      for_values<4 * kPositions>(0, [&](int turn) NBPC_LAMBDA {
        const int step = turn / kPositions, position = turn % kPositions, low = Plan.lows[step];
        for_values<kTile>(0, [&](int i) NBPC_LAMBDA {
          Vec& own = moved[position][i];
          // Going on from the last shuffle is faster only for narrow vectors in tiles.
          const bool goes_on = kLanes == 4 && kTile > 1 && step > 0;
          if (!goes_on) own = a(position, (x ^ z) + i);
          if (step > 0) own = shuffle(own, goes_on ? low ^ Plan.lows[step - 1] : low);
        });
        for_values<kTile * kQuads>(0, [&](int high) NBPC_LAMBDA {
          const Vec factor = splat(b(position, z * kLanes + 4 * high + low));
          for_values<kTile>(0, [&](int i) NBPC_LAMBDA {
            const Vec term = S::times(moved[position][i ^ high / kQuads], factor);
            Vec& sum = sums[position][i][high % kSums];
            sum = pinned(first && step == 0 && high < kSums ? term : S::plus(sum, term));
          });
        });
      });
    };
    add_tile(0, true);
    for (int z = kTile; z < vectors; z += kTile) add_tile(z, false);
    for_values<kPositions * kTile>(0, [&](int at) NBPC_LAMBDA {
      Vec* sum = sums[at / kTile][at % kTile];
      for_values<kSums>(0, [&](int quad) NBPC_LAMBDA {
        if (quad >= kQuads) sum[quad % kQuads] = S::plus(sum[quad % kQuads], sum[quad]);
      });
      for_values<3>(0, [&](int join) NBPC_LAMBDA {
        const int to = Plan.joins[join][0], from = Plan.joins[join][1];
        if (from < kQuads) sum[to] = S::plus(sum[to], shuffle(sum[from], 4 * (to ^ from)));
      });
      write(at / kTile, x + at % kTile, sum[0]);
    });
  }
}

}  // namespace nbpc
