// The frequency response of links that each have delays of their own.
#include "../complex_vec.h"
#include "../parallel.h"
#include "../settings.h"
#include "unaligned.h"

namespace nbpc::paths_on_grid {

// Gains [frame, antenna, link, path, step] and delays [frame, antenna or 1, link, path], in periods of the
// subcarrier spacing, give the response [frame, antenna, link, step, subcarrier] on a band around the
// carrier.
static void path_response(const Settings&, Buffers& operands, Buffers& results) {
  constexpr int kBlocks = 4;  // vectors of subcarriers that share each load of a gain
  const auto gains = operands.next<Complex>("gains", {kAny, kAny, kAny, kAny, kAny});
  const int64_t frames = gains.shape[0], antennas = gains.shape[1], links = gains.shape[2];
  const int64_t paths = gains.length(3, 1, 1 << 20, "there must be between 1 and 2^20 paths");
  const int64_t steps = gains.shape[4];
  const auto delays = operands.next<float>("delays", {frames, kAny, links, paths});
  const int64_t kinds = delays.shape[1], sharing = kinds == 1 ? antennas : 1;
  require(kinds == 1 || kinds == antennas, "delays must be given for each antenna, or once for all");
  const auto response = results.next<Complex>("response", {frames, antennas, links, steps, kAny});
  const int width = response.length(4, 1, 4096, "the response must have between 1 and 4096 subcarriers");

  for_each_item(frames * kinds * links, 16, [&] {
    return [&, near = Array<ComplexVec>(paths * kBlocks), far = Array<ComplexVec>(paths),
            turns = std::vector<float>(paths)](int64_t item) mutable {
      // A path's phase is that of a group of subcarriers times that of the place within the group.
      for (int64_t path = 0; path < paths; ++path) {
        turns[path] = __builtin_rintf(delays[item * paths + path]) - delays[item * paths + path];
        for (int block = 0; block < kBlocks; ++block)
          near[path * kBlocks + block] = phasor(turns[path] * to_floats(lane_numbers() + block * kLanes));
      }
      for (int group = 0, first = 0; first < width; ++group, first += kBlocks * kLanes) {
        const int lane = group % kLanes;
        for (int64_t path = 0; lane == 0 && path < paths; ++path)
          far[path] = phasor(turns[path] * to_floats(lane_numbers() * kBlocks * kLanes + first - width / 2));
        for (int64_t row = 0; row < sharing * steps; ++row) {
          const int64_t link = (item / links * sharing + row / steps) * links + item % links,
                        step = row % steps;
          ComplexVec sums[kBlocks] = {};
          for (int64_t path = 0; path < paths; ++path) {
            const Complex gain = gains[(link * paths + path) * steps + step];
            const float re = far[path].re[lane], im = far[path].im[lane];
            const ComplexVec turned(splat(gain.real() * re - gain.imag() * im),
                                    splat(gain.real() * im + gain.imag() * re));
            NBPC_UNROLL
            for (int block = 0; block < kBlocks; ++block)
              sums[block] = plus_product(sums[block], turned, near[path * kBlocks + block]);
          }
          float* to = reinterpret_cast<float*>(&response[(link * steps + step) * width]);
          NBPC_UNROLL
          for (int half = 0; half < 2 * kBlocks; ++half) {
            const int at = 2 * first + half * kLanes;
            const Vec numbers = interleaved(sums[half / 2].re, sums[half / 2].im, half % 2);
            if (at < 2 * width) store_floats(to + at, numbers, 2 * width - at);
          }
        }
      }
    };
  });
}

static const Kernel kernel("path_response", path_response);

}  // namespace nbpc::paths_on_grid
