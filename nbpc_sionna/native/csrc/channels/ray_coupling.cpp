// The random coupling of a cluster's rays (3GPP TR 38.901, section 7.5, step 8), as Sionna draws it.
#include <cmath>

#include "../parallel.h"
#include "../settings.h"
#include "ranks.h"
#include "tensorflow_stream.h"

namespace nbpc::ray_coupling {

constexpr int kRays = 20, kPadded = blocks_for(kRays) * kLanes;

// Sionna sorts normal numbers, which TensorFlow would make from these uniform ones.
static void rank_as_normal(const float* uniforms, int32_t* ranks) {
  float keys[kPadded] = {}, sorted[kPadded + 1] = {};
  std::memcpy(keys, uniforms, sizeof(float) * kRays);
  for (int at = 0; at < kRays; at += kLanes) {
    Vec first = permute(load(keys + at), lane_numbers() & ~1),
        second = permute(load(keys + at), lane_numbers() | 1);
    tensorflow_stream::box_muller(first, second);
    store(keys + at, lane_numbers() & 1 ? second : first);
  }
  rank(keys, kRays, ranks);
  for (int ray = 0; ray < kRays; ++ray) sorted[ranks[ray]] = keys[ray];
  bool is_clear = true;
  for (int ray = 1; ray < kRays; ++ray) is_clear &= sorted[ray] - sorted[ray - 1] > 1e-4f;
  if (is_clear) return;
  for (int ray = 0; ray < kRays; ray += 2) {  // rounding may decide the order, so round as TensorFlow does
    const float radius = std::sqrt(-2 * std::log(std::max(uniforms[ray], tensorflow_stream::kLeastUniform)));
    const float angle = static_cast<float>(2 * M_PI * uniforms[ray + 1]);
    keys[ray] = std::sin(angle) * radius, keys[ray + 1] = std::cos(angle) * radius;
  }
  rank(keys, kRays, ranks);
}

// Each of four angles [example, station, user, cluster, ray] is shuffled by uniform numbers, which all users
// share.
static void couple_rays(const Settings&, Buffers& operands, Buffers& results) {
  for (int kind = 0; kind < 4; ++kind) {
    const auto angles = operands.next<float>("angles", {kAny, kAny, kAny, kAny, kRays});
    const int64_t examples = angles.shape[0], stations = angles.shape[1], users = angles.shape[2];
    const int64_t clusters = angles.shape[3];
    const auto uniforms = operands.next<float>("uniforms", {examples, stations, 1, clusters, kRays});
    const auto coupled = results.next<float>("coupled", {examples, stations, users, clusters, kRays});
    for_each_item(examples * stations * clusters, 1024, [&] {
      return [&](int64_t item) {
        int32_t ranks[kPadded];
        rank_as_normal(&uniforms[item * kRays], ranks);
        for (int64_t user = 0; user < users; ++user) {
          const int64_t row = ((item / clusters * users + user) * clusters + item % clusters) * kRays;
          for (int ray = 0; ray < kRays; ++ray) coupled[row + ranks[ray]] = angles[row + ray];
        }
      };
    });
  }
}

static const Kernel kernel("couple_rays", couple_rays);

}  // namespace nbpc::ray_coupling
