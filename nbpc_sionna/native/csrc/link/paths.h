// The path gains of block fading, and of TDL and CDL as in 3GPP TR 38.901, section 7.7. They are the models
// of channels/named.py, drawn from the campaigns' random numbers. Each lane holds one path of one link.
#pragma once

#include "channel.h"

namespace nbpc {

enum PathKind { kBlockFading, kTdl, kCdl, kGivenPaths, kGivenResponses };

// What all threads share. spec/tr38901.py makes the tables.
struct PathModel {
  static constexpr int kRays = 20;  // of a cluster, and the sinusoids of a tap

  PathModel(const Settings& settings, Buffers& operands, int kind)
      : kind(kind),
        line_of_sight(settings.flag("line_of_sight")),
        doppler(settings.real("doppler", 0, 5e5f)),
        powers(operands.next<float>("powers", {kAny})),
        paths(powers.length(0, 1, 256, "a model must have between 1 and 256 paths")),
        angles(operands.next<float>("angles", {kind == kCdl ? paths : 0, 4, 2})),
        offsets(operands.next<float>("the rays' offsets", {kRays})) {}

  const int kind;
  const bool line_of_sight;  // the first path is a single ray
  const float doppler;       // the largest shift, in turns from node to node
  const Tensor<float> powers;
  const int paths;
  const Tensor<float> angles, offsets;  // in turns, and in a cluster's spreads
};

// Draws all links' gains at a few times, the nodes.
class PathGains {
  static constexpr int kRays = PathModel::kRays, kGroups = kRays / 4;

 public:
  PathGains(const PathModel& model, const ChannelModel& channel, int links, int nodes)
      : model_(model),
        channel_(channel),
        links_(links),
        nodes_(nodes),
        vectors_(blocks_for(links * model.paths)),
        gains_(checked_size()),
        drawn_(size_t(channel.antennas) * nodes + 1) {}

  NBPC_NOINLINE void draw(const Draws& draws) {
    const int size = channel_.antennas * nodes_;
    for (int vector = 0; vector < vectors_; ++vector) {
      const Ints columns = min(vector * kLanes + lane_numbers(), splat(links_ * model_.paths - 1));
      const Ints links = columns / model_.paths, paths = columns - links * model_.paths;
      const Lanes lanes{draws, columns, paths, model_.line_of_sight ? paths == 0 : Ints{},
                        draws.words(Draws::kLinks, 0, links)};
      Vec scale = sqrt(gather(model_.powers.data, paths));
      if (model_.kind == kBlockFading) {
        draws.normals(Draws::kFading, size, columns, drawn_);
      } else {
        for (int at = 0; at < size; ++at) drawn_[at] = ComplexVec{};
        model_.kind == kTdl ? add_sinusoids(lanes) : add_rays(lanes);
        // A line of sight has been added as that many equal rays.
        scale *= lanes.is_direct ? splat(1.f / kRays) : sqrt(splat(1.f / kRays));
      }
      const Fading& fading = channel_.fading;
      const Vec phase = fading.phase_per_user ? share(lanes.of_link.a) : Vec{};
      fading.shape(drawn_, channel_.antennas, nodes_,
                   [&](int) NBPC_LAMBDA { return phasor(phase) * splat(fading.direct); });
      for (int at = 0; at < size; ++at) {
        const ComplexVec gain = drawn_[at] * scale;
        Complex* to = &gains_[(size_t(at) * vectors_ + vector) * kLanes];
        for (int lane = 0; lane < kLanes; ++lane) to[lane] = {gain.re[lane], gain.im[lane]};
      }
    }
  }

  // [path]
  const Complex* gains(int antenna, int link, int node) const {
    return &gains_[size_t(antenna * nodes_ + node) * vectors_ * kLanes + link * model_.paths];
  }

 private:
  struct Lanes {
    const Draws& draws;
    Ints columns, paths, is_direct;
    Words of_link;  // the line of sight's phase, and the azimuth and zenith of the user's motion
  };

  size_t checked_size() const {
    const size_t size = size_t(channel_.antennas) * nodes_ * vectors_ * kLanes;
    require(size <= 1 << 27, "a frame's paths exceed 1 GB");
    return size;
  }

  // Uniform between 0 and 1.
  static NBPC_INLINE Vec share(Unsigned word) { return to_floats((Ints)(word >> 8)) * 0x1p-24f; }

  // Four rays with uniform phases, from a row of the table.
  static NBPC_INLINE void start_waves(const Lanes& lanes, int row, ComplexVec* waves) {
    const Words drawn = lanes.draws.words(Draws::kFading, row, lanes.columns);
    const Unsigned words[] = {drawn.a, drawn.b, drawn.c, drawn.d};
    NBPC_UNROLL
    for (int ray = 0; ray < 4; ++ray)
      waves[ray] = phasor(share(lanes.is_direct ? lanes.of_link.a : words[ray]));
  }

  // Adds four rays to an antenna's nodes. Each turns by its `turns` from one to the next.
  NBPC_INLINE void add_waves(const ComplexVec* first, const ComplexVec* turns, int antenna) {
    ComplexVec waves[] = {first[0], first[1], first[2], first[3]};
    ComplexVec* sums = drawn_ + antenna * nodes_;
    for (int node = 0;;) {
      sums[node] = sums[node] + ((waves[0] + waves[1]) + (waves[2] + waves[3]));
      if (++node == nodes_) return;
      NBPC_UNROLL
      for (int ray = 0; ray < 4; ++ray) waves[ray] = times(waves[ray], turns[ray]);
    }
  }

  // Jakes' spectrum from one sinusoid in each twentieth of the circle. Antennas share the angles alone.
  NBPC_NOINLINE void add_sinusoids(const Lanes& lanes) {
    for (int group = 0; group < kGroups; ++group) {
      ComplexVec waves[4], turns[4] = {};
      if (nodes_ > 1) {
        const Words drawn = lanes.draws.words(Draws::kAngles, group, lanes.columns);
        const Unsigned words[] = {drawn.a, drawn.b, drawn.c, drawn.d};
        for (int ray = 0; ray < 4; ++ray) {
          const Vec angle = (share(words[ray]) + (4 * group + ray + 0.5f)) * (1.f / kRays);
          turns[ray] = phasor(model_.doppler * phasor(lanes.is_direct ? splat(0.125f) : angle).re);
        }
      }
      for (int antenna = 0; antenna < channel_.antennas; ++antenna)
        start_waves(lanes, antenna * kGroups + group, waves), add_waves(waves, turns, antenna);
    }
  }

  // The cosine and sine of one of the four angles, for each ray. Unless `in_order`, the rays take the
  // cluster's offsets in a random order, which couples this angle with the others at random.
  NBPC_NOINLINE void spread_rays(const Lanes& lanes, int angle, bool in_order, ComplexVec* out) const {
    Ints keys[kRays];
    for (int ray = 0; ray < kRays; ++ray) keys[ray] = splat(ray);
    for (int group = 0; !in_order && group < kGroups; ++group) {
      const Words drawn = lanes.draws.words(Draws::kAngles, angle * kGroups + group, lanes.columns);
      const Unsigned words[] = {drawn.a, drawn.b, drawn.c, drawn.d};
      for (int ray = 4 * group; ray < 4 * group + 4; ++ray) {
        Ints key = (Ints)(words[ray % 4] << 5) | ray;
        for (int at = 0; at < ray; ++at) {
          const Ints other = keys[at];
          keys[at] = min(key, other), key = max(key, other);
        }
        keys[ray] = key;
      }
    }
    const float* table = model_.angles.data + 2 * angle;
    const Vec centre = gather(table, 8 * lanes.paths), spread = gather(table + 1, 8 * lanes.paths);
    for (int ray = 0; ray < kRays; ++ray)
      out[ray] = phasor(centre + spread * gather(model_.offsets.data, keys[ray] & 31));
  }

  // The receiver's antennas lie along y, half a wavelength apart. A user faces the station, so its row runs
  // the other way. Doppler shifts follow the angles at the user, who moves.
  NBPC_NOINLINE void add_rays(const Lanes& lanes) {
    const bool moves = nodes_ > 1, has_array = channel_.antennas > 1, downlink = channel_.downlink;
    ComplexVec rays[4][kRays];
    const int at_array = downlink ? 2 : 0;
    for (int angle = 0; angle < 4; ++angle) {
      if ((moves && angle >= 2) || (has_array && angle / 2 == downlink))
        spread_rays(lanes, angle, angle == at_array, rays[angle]);
    }
    const ComplexVec heading = phasor(share(lanes.of_link.b)), tilt = phasor(share(lanes.of_link.c) / 2);
    for (int group = 0; group < kGroups; ++group) {
      ComplexVec waves[4], turns[4] = {}, steps[4] = {};
      for (int at = 0, ray = 4 * group; at < 4; ++at, ++ray) {
        if (has_array)
          steps[at] = phasor((downlink ? -0.5f : 0.5f) * rays[at_array][ray].im * rays[at_array + 1][ray].im);
        if (!moves) continue;
        const ComplexVec azimuth = rays[2][ray], zenith = rays[3][ray];
        const Vec level = azimuth.re * heading.re + azimuth.im * heading.im;
        turns[at] = phasor(model_.doppler * (level * zenith.im * tilt.im + zenith.re * tilt.re));
      }
      start_waves(lanes, group, waves);
      for (int antenna = 0; antenna < channel_.antennas; ++antenna) {
        add_waves(waves, turns, antenna);
        NBPC_UNROLL
        for (int at = 0; at < 4; ++at) waves[at] = times(waves[at], steps[at]);
      }
    }
  }

  const PathModel& model_;
  const ChannelModel& channel_;
  const int links_, nodes_, vectors_;
  std::vector<Complex> gains_;  // [antenna][node][link][path]
  Array<ComplexVec> drawn_;     // [antenna][node], of one vector
};

}  // namespace nbpc
