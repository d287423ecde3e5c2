// From the rays that Sionna draws for CDL, UMi, UMa and RMa to paths (3GPP TR 38.901, section 7.5).
#include "../complex_vec.h"
#include "../parallel.h"
#include "../settings.h"
#include "ranks.h"

namespace nbpc::rays {

constexpr int kRays = 20;  // of a cluster
constexpr int kMostClusters = 64;
constexpr float kPi = 3.14159265f, kTurns = 1 / (2 * kPi);

// The angle of x + iy, by the series of the arctangent within an eighth of a half turn.
NBPC_INLINE Vec angle_of(Vec x, Vec y) {
  const Vec across = max(x, -x), up = max(y, -y), low = min(across, up);
  const Vec high = max(max(across, up), splat(1e-30f));
  const Ints is_wide = low > 0.41421356f * high;
  const Vec t = (is_wide ? low - high : low) / (is_wide ? low + high : high);
  Vec series{};
  NBPC_UNROLL
  for (int power = 15; power > 0; power -= 2) series = 1.f / power - t * t * series;
  Vec angle = t * series + (is_wide ? splat(kPi / 4) : Vec{});
  angle = up > across ? kPi / 2 - angle : angle;
  angle = x < 0 ? kPi - angle : angle;
  return y < 0 ? -angle : angle;
}

// Directions in the global coordinates. The two angles are held as cosine + i·sine.
struct Directions {
  NBPC_INLINE Directions(Vec azimuths, Vec zeniths)
      : azimuth(phasor(azimuths * kTurns)), zenith(phasor(zeniths * kTurns)) {}

  NBPC_INLINE Vec along(const float* vector) const {
    return zenith.im * (azimuth.re * vector[0] + azimuth.im * vector[1]) + zenith.re * vector[2];
  }

  ComplexVec azimuth, zenith;
};

// An antenna array's own axes in the global coordinates, from its bearing, downtilt and slant (7.1-4).
struct Orientation {
  explicit Orientation(const float* angles) {
    const ComplexVec all = phasor(Vec{angles[0], angles[1], angles[2]} * kTurns);
    const float ca = all.re[0], cb = all.re[1], cc = all.re[2], sa = all.im[0], sb = all.im[1],
                sc = all.im[2];
    x[0] = ca * cb, x[1] = sa * cb, x[2] = -sb;
    y[0] = ca * sb * sc - sa * cc, y[1] = sa * sb * sc + ca * cc, y[2] = cb * sc;
    z[0] = ca * sb * cc + sa * sc, z[1] = sa * sb * cc - ca * sc, z[2] = cb * cc;
  }

  // The field of an element with no slant, as its vertical + i·horizontal component (7.1-11 and 7.1-15).
  NBPC_INLINE ComplexVec field(const Directions& to, bool is_directional) const {
    const ComplexVec turn(z[2] * to.zenith.im - to.zenith.re * (to.azimuth.re * z[0] + to.azimuth.im * z[1]),
                          to.azimuth.im * z[0] - to.azimuth.re * z[1]);
    const Vec length = sqrt(norm(turn));
    const ComplexVec unit(length > 0 ? turn.re / length : splat(1.f), length > 0 ? turn.im / length : Vec{});
    if (!is_directional) return unit;
    const Vec ahead = to.along(x), aside = to.along(y);
    const Vec up = angle_of(sqrt(ahead * ahead + aside * aside), to.along(z)),
              around = angle_of(ahead, aside);
    constexpr float kBeamwidth = 65 * kPi / 180, kPeakDb = 8, kPerDb = 0.11512925f;  // Table 7.3-1
    const Vec loss_db = min(12 / (kBeamwidth * kBeamwidth) * (up * up + around * around), splat(30.f));
    return unit * (exp(-kPerDb * loss_db) * __builtin_expf(kPerDb * kPeakDb));
  }

  float x[3], y[3], z[3];
};

// Step 11, for links from one antenna to an array. Lengths are in wavelengths, and angles in radians.
struct RaySum {
  RaySum(const Settings& settings, Buffers& operands, Buffers& results)
      : amplitudes(operands.next<float>("amplitudes", {kAny, kAny})),
        links(amplitudes.shape[0]),
        clusters(amplitudes.length(1, 2, kMostClusters, "there must be between 2 and 64 clusters")),
        splits(settings.flag("splits")),
        upright(settings.flag("upright")),
        sender_moves(settings.flag("sender_moves")),
        directional_sender(settings.flag("directional_sender")),
        directional_receiver(settings.flag("directional_receiver")),
        paths(clusters + 4 * splits) {
    cluster_delays = operands.next<float>("delays", {links, clusters}).data;
    for (const float*& each : angles) each = operands.next<float>("angles", {links, clusters, kRays}).data;
    phases = operands.next<float>("phases", {links, clusters, kRays, 4}).data;
    cross_ratios = upright ? operands.next<float>("cross_ratios", {kAny, kAny, kAny}).data
                           : operands.next<float>("cross_ratios", {links, clusters, kRays}).data;
    geometry = operands.next<float>("geometry", {links, kGeometry}).data;
    const auto of_receiver = operands.next<float>("elements", {kAny, 4});
    antennas = of_receiver.length(0, 1, 1024, "the receiver must have between 1 and 1024 antennas");
    elements = of_receiver.data;
    sender_slant = operands.next<float>("sender_slant", {1})[0];
    const auto sampled = operands.next<float>("times", {kAny});
    steps = sampled.length(0, 1, 1 << 20, "there must be between 1 and 1,048,576 time steps");
    seconds = sampled.data;
    gains = results.next<Complex>("gains", {links, paths, antennas, steps}).data;
    delays = results.next<float>("path_delays", {links, paths}).data;
  }

  // A link's row of `geometry`. The line of sight has four angles, in the order of `angles`, and an amplitude
  // and a phase. The last is the delay spread within a cluster.
  enum {
    kSender = 0,
    kReceiver = 3,
    kVelocity = 6,
    kDirect = 9,
    kAmplitude = 13,
    kPhase,
    kSpread,
    kGeometry
  };
  static constexpr int kStepsAtOnce = 16;

  const Tensor<float> amplitudes;  // of each ray
  const int64_t links;
  const int clusters;
  const bool splits;   // the two strongest clusters into three paths each
  const bool upright;  // all antennas see a ray's vertical phase alone
  const bool sender_moves, directional_sender, directional_receiver;
  const int paths;
  const float* angles[4];  // azimuth and zenith of arrival, and of departure
  const float *cluster_delays, *phases, *cross_ratios, *geometry, *seconds;
  const float* elements;  // of the receiver: a position and a slant
  float sender_slant;
  int antennas, steps;
  Complex* gains;
  float* delays;
};

class LinkSum {
 public:
  explicit LinkSum(const RaySum& all)
      : all_(all),
        positions_(3 * all.antennas),
        slants_(all.antennas + 1),
        sums_(3 * all.antennas * RaySum::kStepsAtOnce) {
    for (int antenna = 0; antenna < all.antennas; ++antenna)
      slants_[antenna] = phasor(splat(all.elements[4 * antenna + 3] * kTurns));
    slants_[all.antennas] = phasor(splat(all.sender_slant * kTurns));
  }

  void operator()(int64_t link) {
    link_ = link, geometry_ = all_.geometry + link * RaySum::kGeometry;
    const Orientation sender(geometry_ + RaySum::kSender), receiver(geometry_ + RaySum::kReceiver);
    for (int at = 0; at < 3 * all_.antennas; ++at) {
      const float* own = all_.elements + at / 3 * 4;
      positions_[at] =
          own[0] * receiver.x[at % 3] + own[1] * receiver.y[at % 3] + own[2] * receiver.z[at % 3];
    }
    sort_paths();
    std::fill_n(gains_of(0), int64_t{all_.paths} * all_.antennas * all_.steps, Complex());
    for (first_step_ = 0; first_step_ < all_.steps; first_step_ += steps_) {
      steps_ = std::min(RaySum::kStepsAtOnce, all_.steps - first_step_);
      for (int first = 0; first < all_.clusters; first += kLanes) add_clusters(first, sender, receiver);
      if (geometry_[RaySum::kAmplitude] != 0) add_line_of_sight(sender, receiver);
    }
  }

 private:
  // Table 7.5-5: the part of a split cluster that each ray belongs to, and the parts' delays.
  static constexpr int kParts[kRays] = {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 1, 1, 0, 0};
  static constexpr float kPartDelays[3] = {0, 1.28f, 2.56f};

  Complex* gains_of(int path) const {
    return all_.gains + (link_ * all_.paths + path) * all_.antennas * all_.steps;
  }

  // Paths are listed as Sionna lists them before it sorts them by delay, which decides ties.
  void sort_paths() {
    float keys[kMostClusters + 16] = {};
    int32_t by_power[kMostClusters], by_delay[kMostClusters + 16];
    const int clusters = all_.clusters;
    for (int cluster = 0; cluster < clusters; ++cluster)
      keys[cluster] = all_.splits ? -all_.amplitudes[link_ * clusters + cluster] : cluster;
    rank(keys, clusters, by_power);
    for (int cluster = 0; cluster < clusters; ++cluster) {
      const bool is_split = all_.splits && by_power[cluster] < 2;
      for (int part = 0; part < 3; ++part) {
        const int path = path_[cluster][part] = by_power[cluster] + (is_split ? 2 * part : 4 * all_.splits);
        keys[path] = all_.cluster_delays[link_ * clusters + cluster] +
                     (is_split ? kPartDelays[part] * geometry_[RaySum::kSpread] : 0);
      }
    }
    rank(keys, all_.paths, by_delay);
    std::fill_n(all_.delays + link_ * all_.paths, all_.paths, 0);
    for (int path = 0; path < all_.paths; ++path)
      all_.delays[link_ * all_.paths + by_delay[path]] = keys[path];
    for (int cluster = 0; cluster < clusters; ++cluster) {
      for (int& path : path_[cluster]) path = by_delay[path];
    }
  }

  // The sender's vertical and horizontal field, as the `coupling` [received, sent] turns it at the receiver.
  struct Polarised {
    ComplexVec unslanted, across;  // what an element with a slant of 0 and of 90 degrees receives
  };

  NBPC_INLINE Polarised polarised(const ComplexVec (&coupling)[4], ComplexVec sent,
                                  ComplexVec received) const {
    sent = times(sent, slants_[all_.antennas]);
    const ComplexVec vertical = coupling[0] * sent.re + coupling[1] * sent.im;
    const ComplexVec horizontal = coupling[2] * sent.re + coupling[3] * sent.im;
    return {vertical * received.re + horizontal * received.im,
            horizontal * received.re - vertical * received.im};
  }

  // Adds a ray in each lane to sums [antenna, step].
  NBPC_INLINE void add(const Polarised& field, const Directions& arrival, Vec shift, ComplexVec* sums) const {
    ComplexVec turned[RaySum::kStepsAtOnce];
    for (int step = 0; step < steps_; ++step) turned[step] = phasor(shift * all_.seconds[first_step_ + step]);
    for (int antenna = 0; antenna < all_.antennas; ++antenna) {
      const ComplexVec gain =
          times(field.unslanted * slants_[antenna].re + field.across * slants_[antenna].im,
                phasor(arrival.along(&positions_[3 * antenna])));
      for (int step = 0; step < steps_; ++step, ++sums) *sums = plus_product(*sums, gain, turned[step]);
    }
  }

  NBPC_INLINE void collect_sums(const ComplexVec* sums, int lane, float amplitude, int path) const {
    for (int antenna = 0; antenna < all_.antennas; ++antenna) {
      Complex* to = gains_of(path) + int64_t{antenna} * all_.steps + first_step_;
      for (int step = 0; step < steps_; ++step, ++sums)
        to[step] += amplitude * Complex(sums->re[lane], sums->im[lane]);
    }
  }

  // A cluster in each lane.
  void add_clusters(int first, const Orientation& sender, const Orientation& receiver) {
    const int count = std::min(kLanes, all_.clusters - first), size = all_.antennas * steps_;
    const int64_t cluster = link_ * all_.clusters + first;
    if (std::all_of(&all_.amplitudes[cluster], &all_.amplitudes[cluster] + count,
                    [](float a) { return a == 0; }))
      return;
    const Ints rows = min(lane_numbers(), splat(count - 1)) * kRays;
    std::fill_n(&sums_[0], 3 * size, ComplexVec{});
    for (int ray = 0; ray < kRays; ++ray) {
      const int64_t at = cluster * kRays + ray;
      const auto towards = [&](int end) NBPC_LAMBDA {
        return Directions(gather(all_.angles[2 * end] + at, rows),
                          gather(all_.angles[2 * end + 1] + at, rows));
      };
      const auto phase = [&](int entry) NBPC_LAMBDA {
        return phasor(gather(all_.phases + 4 * at + entry, 4 * rows) * kTurns);
      };
      const Directions arrival = towards(0), departure = towards(1);
      Polarised field{phase(0), ComplexVec{}};
      if (!all_.upright) {
        const Vec crossed = 1 / sqrt(gather(all_.cross_ratios + at, rows));
        field = polarised({field.unslanted, phase(1) * crossed, phase(2) * crossed, phase(3)},
                          sender.field(departure, all_.directional_sender),
                          receiver.field(arrival, all_.directional_receiver));
      }
      const float* velocity = geometry_ + RaySum::kVelocity;
      add(field, arrival, all_.sender_moves ? departure.along(velocity) : arrival.along(velocity),
          sums_ + kParts[ray] * size);
    }
    for (int lane = 0; lane < count; ++lane) {
      for (int part = 0; part < 3; ++part)
        collect_sums(sums_ + part * size, lane, all_.amplitudes[cluster + lane], path_[first + lane][part]);
    }
  }

  // It joins the earliest path.
  void add_line_of_sight(const Orientation& sender, const Orientation& receiver) {
    const float* angles = geometry_ + RaySum::kDirect;
    const Directions arrival(splat(angles[0]), splat(angles[1])),
        departure(splat(angles[2]), splat(angles[3]));
    const ComplexVec wave = splat(std::polar(1.f, geometry_[RaySum::kPhase])), none{};
    const Polarised field =
        polarised({wave, none, none, none - wave}, sender.field(departure, all_.directional_sender),
                  receiver.field(arrival, all_.directional_receiver));
    std::fill_n(&sums_[0], all_.antennas * steps_, ComplexVec{});
    add(field, arrival, (all_.sender_moves ? departure : arrival).along(geometry_ + RaySum::kVelocity),
        sums_);
    collect_sums(sums_, 0, geometry_[RaySum::kAmplitude], 0);
  }

  const RaySum& all_;
  std::vector<float> positions_;  // of the receiver's antennas, in the global coordinates
  Array<ComplexVec> slants_;      // theirs, and then the sender's
  Array<ComplexVec> sums_;        // [part, antenna, step]
  int64_t link_ = 0;
  const float* geometry_ = nullptr;
  int first_step_ = 0, steps_ = 0;
  int path_[kMostClusters][3] = {};  // of each part of a cluster
};

// Gives gains [link, path, antenna, time step] and delays [link, path], by rising delay.
static void sum_rays(const Settings& settings, Buffers& operands, Buffers& results) {
  const RaySum all(settings, operands, results);
  for_each_item(all.links, 8, [&] { return LinkSum(all); });
}

static const Kernel kernel("sum_rays", sum_rays);

}  // namespace nbpc::rays
