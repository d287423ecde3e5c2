// What turns Rayleigh gains into the fading of the options. core/fading.py is the definition.
#pragma once

#include <cmath>

#include "../settings.h"
#include "random.h"

namespace nbpc {

class Fading {
 public:
  Fading(const Settings& settings, Buffers& operands)
      : phase_per_user(settings.choice("direct_phase", {"common", "per-user"})),
        direct(settings.real("direct", 0, 1)),
        correlation_(settings.real("antenna_correlation", 0, 1)),
        scattered_(settings.real("scattered", 0, 1)),
        spread_from_(settings.real("spread_from", -20, 20)),
        spread_to_(settings.real("spread_to", -20, 20)),
        table_from_(settings.real("table_from", -100, 100)),
        table_step_(settings.real("table_step", 1e-6f, 100)),
        table_(operands.next<float>("table", {kAny})),
        table_size_(table_.length(0, 0, 1 << 16, "the table is too long")) {}

  // The factor on a user's amplitude.
  float spread(const Draws& draws, int user) const {
    if (spread_from_ == spread_to_) return 1;
    const float share = draws.words(Draws::kSpread, user, Ints{}).a[0] * 0x1p-32f;
    return std::exp(spread_from_ + share * (spread_to_ - spread_from_));
  }

  // Changes gains [antenna][size]. `direct_path(at)` gives the direct path at a place of an antenna's row.
  template <class Direct>
  NBPC_INLINE void shape(ComplexVec* gains, int antennas, int size, Direct direct_path) const {
    const int count = antennas * size;
    const Vec kept = splat(correlation_), fresh = sqrt(1 - kept * kept);
    for (int at = size; at < count && correlation_ > 0; ++at)
      gains[at] = gains[at - size] * kept + gains[at] * fresh;
    for (int at = 0; at < count && direct > 0; ++at)
      gains[at] = gains[at] * splat(scattered_) + direct_path(at % size);
    for (int at = 0; at < count && table_size_ > 1; ++at) {
      const Vec place = (log(norm(gains[at])) - table_from_) / table_step_;
      const Vec within = min(max(place, Vec{}), splat(table_size_ - 2.f));
      const Ints index = __builtin_convertvector(within, Ints);
      const Vec start = gather(table_.data, index), end = gather(table_.data + 1, index);
      Vec factor = start + (end - start) * (within - to_floats(index));
      for (int lane = 0; lane < kLanes; ++lane) factor[lane] = std::exp(factor[lane]);
      gains[at] = gains[at] * factor;
    }
  }

  const bool phase_per_user;
  const float direct;

 private:
  const float correlation_, scattered_;
  const float spread_from_, spread_to_;  // the logarithm of a user's amplitude is uniform between them
  const float table_from_, table_step_;
  const Tensor<float> table_;  // if not empty, the logarithm of a factor on a gain, by that of its power
  const int table_size_;
};

}  // namespace nbpc
