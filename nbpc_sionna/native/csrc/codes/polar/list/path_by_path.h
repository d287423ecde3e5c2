// The loops over messages [path][position][vector] whose lanes are values.
#pragma once

#include "../../../shuffles.h"
#include "../convolution.h"
#include "words.h"

namespace nbpc {

// A message takes `Vectors` vectors, or if that is 0, `vectors`.
template <class S, int Vectors>
struct PathByPath {
  static NBPC_NOINLINE void to_left(const Vec* input, int vectors, int half, int paths, Vec* out) {
    vectors = known_or<Vectors>(vectors);
    const int size = half * vectors;
    for (int path = 0; path < paths; ++path, input += size) {
      for (const Vec* end = input + size; input < end; input += vectors, out += vectors) {
        const float* lower = reinterpret_cast<const float*>(input + size);
        convolve_lanes<S, kPlan>(
            vectors, [&](int, int at) NBPC_LAMBDA { return input[at]; },
            [&](int, int z) NBPC_LAMBDA { return lower[z]; },
            [&](int, int at, Vec sum) NBPC_LAMBDA { out[at] = sum; });
      }
    }
  }

  // out[x] = upper[x ^ symbol] * lower[x]. With `scales`, it is normalised by what `out` holds at the symbol:
  // the left child's message. `left` has `width` paths for each chunk.
  static NBPC_NOINLINE void to_right(const Vec* input, int vectors, int half, int paths, int width,
                                     const int32_t* origins, const uint32_t* left, Vec* out, Vec* scales) {
    if (half == 1) return to_right_by<1, false>(input, vectors, 1, paths, width, origins, left, out, nullptr);
    if (half == 2) return to_right_by<2, false>(input, vectors, 2, paths, width, origins, left, out, nullptr);
    float* const each = reinterpret_cast<float*>(scales);
    if (!kExact || !scales)
      return to_right_by<4, false>(input, vectors, half, paths, width, origins, left, out, each);
    const size_t q = known_or<Vectors>(vectors) * kLanes, field = field_for(q), size = half * q;
    float* next = each;
    for (int path = 0; path < paths; ++path) {
      const float* own = reinterpret_cast<const float*>(out) + origins[path] * size;
      for (size_t bit = 0; bit < half * field; bit += 4 * field, own += 4 * q, next += 4) {
        const size_t symbols = left[bit / 32 * width + path] >> bit % 32;
        for_values<4>(0, [&](int step) NBPC_LAMBDA {
          next[step] = own[step * q + (symbols >> step * field & (q - 1))];
        });
      }
    }
    for (int at = 0; at < blocks_for(half * paths); ++at) scales[at] = 1 / scales[at];
    to_right_by<4, kExact>(input, vectors, half, paths, width, origins, left, out, each);
  }

  // The same where all symbols are zero. With `totals`, it normalises, and writes them for each position.
  static NBPC_NOINLINE void past_frozen_left(const Vec* input, int vectors, int half, int paths, int width,
                                             Vec* out, float* totals) {
    vectors = known_or<Vectors>(vectors);
    const size_t size = half * vectors;
    for (int path = 0; path < paths; ++path, input += size) {
      for (int position = 0; position < half; ++position, input += vectors, out += vectors) {
        Vec total{};
        for_values<Vectors>(
            vectors, [&](int at) NBPC_LAMBDA { total += out[at] = S::times(input[at], input[size + at]); });
        if (!kExact || !totals) continue;
        total = across_lanes(total, [](Vec a, Vec b) NBPC_LAMBDA { return a + b; });
        totals[position * width + path] = total[0];
        const Vec scale = 1 / total;
        for_values<Vectors>(vectors, [&](int at) NBPC_LAMBDA { out[at] = S::floored(out[at] * scale); });
      }
    }
  }

 private:
  static constexpr bool kExact = std::is_same_v<S, SumProduct>;
  static constexpr int kTile = Vectors == 1 ? 1 : 2;
  static constexpr int kSums = kExact ? kTile * kQuads : kQuads;  // enough to hide the latency of adding
  static constexpr ConvolutionPlan kPlan{kTile, 1, kSums, {0, 1, 3, 2}, {{0, 1}, {2, 3}, {0, 2}}};

  struct Shifts {
    alignas(Vec) int32_t lanes[kLanes][kLanes] = {};
    constexpr Shifts() {
      for (int at = 0; at < kLanes * kLanes; ++at)
        lanes[at / kLanes][at % kLanes] = at / kLanes ^ at % kLanes;
    }
  };

  // `Step` positions at a time.
  template <int Step, bool Normalises>
  static NBPC_INLINE void to_right_by(const Vec* input, size_t vectors, size_t half, int paths, size_t width,
                                      const int32_t* origins, const uint32_t* left, Vec* out,
                                      const float* scales) {
    static constexpr Shifts kShifts;
    vectors = known_or<Vectors>(vectors);
    const size_t size = half * vectors, field = field_for(vectors * kLanes);
    for (int path = 0; path < paths; ++path) {
      const Vec* upper = input + 2 * size * origins[path];
      for (size_t bit = 0; bit < half * field; bit += Step * field) {
        const Vec* lower = pinned(upper + size);
        const size_t symbols = size_t{left[bit / 32 * width + path]} >> bit % 32;
        for_values<Step>(0, [&](int step) NBPC_LAMBDA {
          // In bytes, which saves shifts.
          const size_t symbol = symbols * sizeof(Vec) >> step * field;
          const Ints from = load<Ints>(reinterpret_cast<const char*>(kShifts.lanes) +
                                       (symbol & (kLanes - 1) * sizeof(Vec)));
          const size_t across = symbol / kLanes & (vectors - 1) * sizeof(Vec);
          const char* row = reinterpret_cast<const char*>(upper + step * vectors);
          const Vec scale = Normalises ? splat(scales[step]) : Vec{};
          for_values<Vectors>(vectors, [&](int at) NBPC_LAMBDA {
            const Vec moved = permute(pinned(load(row + (at * sizeof(Vec) ^ across))), from);
            const Vec term = S::times(moved, lower[step * vectors + at]);
            out[step * vectors + at] = Normalises ? S::floored(term * scale) : term;
          });
        });
        upper += Step * vectors, out += Step * vectors, scales += Normalises * Step;
      }
    }
  }
};

}  // namespace nbpc
