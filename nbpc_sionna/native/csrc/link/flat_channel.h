// AWGN and flat fading. core/fading.py and channels/flat.py are the definition.
#pragma once

#include <cmath>

#include "../received_signal.h"
#include "../settings.h"
#include "random.h"

namespace nbpc {

// What all threads share.
struct FlatModel {
  FlatModel(const Settings& settings, Buffers& operands)
      : antennas(settings.integer("antennas", 1, 64)),
        coherence(settings.integer("coherence", 1, 1 << 30)),
        fades(settings.flag("fades")),
        downlink(settings.flag("downlink")),
        phase_per_user(settings.choice("direct_phase", {"common", "per-user"})),
        no(settings.real("no", 0, 1e20f)),
        csi_error(settings.real("csi_error", 0, 100, 0)),
        correlation(settings.real("antenna_correlation", 0, 1)),
        direct(settings.real("direct", 0, 1)),
        scattered(settings.real("scattered", 0, 1)),
        spread_from(settings.real("spread_from", -20, 20)),
        spread_to(settings.real("spread_to", -20, 20)),
        table_from(settings.real("table_from", -100, 100)),
        table_step(settings.real("table_step", 1e-6f, 100)),
        amplitudes(operands.next<float>("amplitudes", {kAny})),
        table(operands.next<float>("table", {kAny})),
        table_size(table.length(0, 0, 1 << 16, "the table is too long")) {}

  const int antennas, coherence;
  const bool fades, downlink, phase_per_user;
  const float no, csi_error, correlation, direct, scattered;
  const float spread_from, spread_to;  // the logarithm of a user's amplitude is uniform between them
  const float table_from, table_step;
  const Tensor<float> amplitudes;
  const Tensor<float> table;  // if not empty, the logarithm of a factor on a gain, by that of its power
  const int table_size;
};

// Holds one frame as `ReceivedSignal` reads it. Each transmission adds its antennas to the earlier ones.
class FlatChannel {
 public:
  FlatChannel(const FlatModel& model, const Graph& graph, int codewords, int transmissions)
      : model_(model),
        graph_(graph),
        codewords_(codewords),
        links_(model.downlink ? graph.resources : graph.edges()),
        samples_(size_t(codewords_) * graph.resources),
        gains_(model.fades || model.csi_error > 0 ? samples_ : 1),
        noise_(model.antennas * graph.resources + 1),
        fading_(model.antennas * std::max(links_, graph.edges()) + 1),
        amplitudes_(graph.users),
        direct_(links_, Complex(model.direct)) {
    const size_t antennas = model.antennas * transmissions;
    require(model.amplitudes.shape[0] == graph.users, "amplitudes needs one value per user");
    require(antennas * (samples_ + graph.users * gains_) <= 1 << 28, "a frame's channel exceeds 2 GB");
    y_.resize(antennas * samples_), h_.resize(antennas * graph.users * gains_);
    no_.assign(model.csi_error > 0 ? y_.size() : 1, model.no), left_by_cancelled_.resize(no_.size());
  }

  // y, h and no after so many transmissions.
  std::vector<Buffer> signal(int transmissions) {
    const int64_t antennas = model_.antennas * transmissions, resources = graph_.resources;
    const int64_t along = gains_ > 1 ? codewords_ : 1, across = gains_ > 1 ? resources : 1;
    const std::vector<int64_t> samples{1, antennas, codewords_, resources}, one(4, 1);
    return {{Type::kComplex, y_.data(), samples},
            {Type::kComplex, h_.data(), {1, antennas, graph_.users, along, across}},
            {Type::kFloat, no_.data(), model_.csi_error > 0 ? samples : one}};
  }

  // The channel stage. `point(edge, block)` gives what is sent. Only those who are `sending` reach the
  // antennas, and those with no `chance` of it get no channel.
  template <class Points>
  NBPC_NOINLINE void carry(const Draws& draws, Points point, const char* sending, const float* chance) {
    const int antennas = model_.antennas, resources = graph_.resources, first = draws.transmission * antennas;
    for (int user = 0; user < graph_.users; ++user) {
      amplitudes_[user] = chance[user] > 0 ? model_.amplitudes[user] * spread(draws, user) : 0;
      if (model_.phase_per_user && !model_.downlink) turn_direct_path(draws, user);
      for (int antenna = 0; antenna < antennas && !model_.fades; ++antenna)
        std::fill_n(h(first + antenna, user), gains_, amplitudes_[user]);
    }
    const Vec deviation = splat(std::sqrt(model_.no));
    for (int block = 0; block < blocks_for(codewords_); ++block) {
      const Ints columns = block * kLanes + lane_numbers();
      draws.normals(Draws::kNoise, antennas * resources, columns, noise_);
      if (model_.fades) fade(draws, model_.coherence > 1 ? columns / model_.coherence : columns);
      for (int antenna = 0; antenna < antennas; ++antenna) {
        for (int resource = 0; resource < resources; ++resource) {
          ComplexVec sample = noise_[antenna * resources + resource] * deviation;
          for (int edge = graph_.first_edge[resource]; edge < graph_.first_edge[resource + 1]; ++edge) {
            const int user = graph_.edge_user[edge];
            ComplexVec gain = splat(Complex(amplitudes_[user]));
            if (model_.fades) {
              gain = fading_[antenna * links_ + (model_.downlink ? resource : edge)] * gain.re;
              store(gain, h(first + antenna, user) + resource, block);
            }
            if (sending[user]) sample = plus_product(sample, gain, point(edge, block));
          }
          store(sample, y(first + antenna) + resource, block);
        }
      }
    }
  }

  // The estimator stage: makes the latest transmission's gains those that the receiver knows, and returns the
  // variance of their error.
  float estimate(const Draws& draws, const float* chance) {
    if (model_.csi_error > 0) add_errors(draws, chance), count_errors_as_noise(draws.transmission, chance);
    return model_.csi_error;
  }

  // Takes a user with these labels, [block], out of the first `transmissions`.
  NBPC_NOINLINE void cancel(int user, const int32_t* labels, int transmissions) {
    for (int antenna = 0; antenna < model_.antennas * transmissions; ++antenna) {
      for (int edge : graph_.user_edges[user]) {
        for (int codeword = 0; codeword < codewords_; ++codeword) {
          const int at = codeword * graph_.resources + graph_.edge_resource[edge];
          const Complex point = graph_.point(edge, labels[codeword]);
          y(antenna)[at] -= h(antenna, user)[gains_ > 1 ? at : 0] * point;
          if (model_.csi_error > 0) left_by_cancelled_[antenna * samples_ + at] += std::norm(point);
        }
      }
      std::fill_n(h(antenna, user), gains_, Complex());
    }
  }

 private:
  Complex* y(int antenna) { return &y_[antenna * samples_]; }
  Complex* h(int antenna, int user) { return &h_[(antenna * graph_.users + user) * gains_]; }

  float spread(const Draws& draws, int user) const {
    if (model_.spread_from == model_.spread_to) return 1;
    const float share = draws.words(Draws::kSpread, user, Ints{}).a[0] * 0x1p-32f;
    return std::exp(model_.spread_from + share * (model_.spread_to - model_.spread_from));
  }

  void turn_direct_path(const Draws& draws, int user) {
    const float angle = draws.words(Draws::kSpread, user, Ints{}).b[0] * 0x1p-32f * 6.28318531f;
    for (int edge : graph_.user_edges[user]) direct_[edge] = std::polar(model_.direct, angle);
  }

  void fade(const Draws& draws, Ints columns) {
    const int count = model_.antennas * links_;
    draws.normals(Draws::kFading, count, columns, fading_);
    const Vec kept = splat(model_.correlation), fresh = sqrt(1 - kept * kept);
    for (int at = links_; at < count && model_.correlation > 0; ++at)
      fading_[at] = fading_[at - links_] * kept + fading_[at] * fresh;
    for (int at = 0; at < count && model_.direct > 0; ++at)
      fading_[at] = fading_[at] * splat(model_.scattered) + splat(direct_[at % links_]);
    for (int at = 0; at < count && model_.table_size > 1; ++at) {
      const Vec place = (log(norm(fading_[at])) - model_.table_from) / model_.table_step;
      const Vec within = min(max(place, Vec{}), splat(model_.table_size - 2.f));
      const Ints index = __builtin_convertvector(within, Ints);
      const Vec start = gather(model_.table.data, index), end = gather(model_.table.data + 1, index);
      Vec factor = start + (end - start) * (within - to_floats(index));
      for (int lane = 0; lane < kLanes; ++lane) factor[lane] = std::exp(factor[lane]);
      fading_[at] = fading_[at] * factor;
    }
  }

  NBPC_NOINLINE void add_errors(const Draws& draws, const float* chance) {
    const int edges = graph_.edges(), first = draws.transmission * model_.antennas;
    const float deviation = std::sqrt(model_.csi_error);
    for (int block = 0; block < blocks_for(codewords_); ++block) {
      draws.normals(Draws::kEstimate, model_.antennas * edges, block * kLanes + lane_numbers(), fading_);
      for (int at = 0; at < model_.antennas * edges; ++at) {
        const int edge = at % edges, user = graph_.edge_user[edge];
        Complex* gains = h(first + at / edges, user) + graph_.edge_resource[edge];
        for (int lane = 0; chance[user] > 0 && lane < std::min(kLanes, codewords_ - block * kLanes); ++lane)
          gains[(block * kLanes + lane) * graph_.resources] +=
              deviation * Complex(fading_[at].re[lane], fading_[at].im[lane]);
      }
    }
  }

  // As `with_error` in core/signal.py and `combine` in core/combining.py do.
  NBPC_NOINLINE void count_errors_as_noise(int transmission, const float* chance) {
    if (transmission == 0) std::fill(left_by_cancelled_.begin(), left_by_cancelled_.end(), 0.f);
    for (int resource = 0; resource < graph_.resources; ++resource) {
      float power = 0;
      for (int edge = graph_.first_edge[resource]; edge < graph_.first_edge[resource + 1]; ++edge) {
        for (int label = 0; label < graph_.labels; ++label)
          power += chance[graph_.edge_user[edge]] * std::norm(graph_.point(edge, label)) / graph_.labels;
      }
      for (size_t at = resource; at < (transmission + 1) * model_.antennas * samples_; at += graph_.resources)
        no_[at] = model_.no + model_.csi_error * (power + left_by_cancelled_[at]);
    }
  }

  // Into one resource of [codeword][resource].
  NBPC_INLINE void store(ComplexVec values, Complex* out, int block) const {
    const int step = graph_.resources, count = codewords_ - block * kLanes;
    float pairs[2 * kLanes];
    for (int lane = 0; lane < kLanes; ++lane)
      pairs[2 * lane] = values.re[lane], pairs[2 * lane + 1] = values.im[lane];
    out += block * kLanes * step;
    NBPC_UNROLL
    for (int lane = 0; lane < kLanes; ++lane)
      if (lane < count) std::memcpy(static_cast<void*>(out + lane * step), pairs + 2 * lane, sizeof(Complex));
  }

  const FlatModel& model_;
  const Graph& graph_;
  const int codewords_, links_;
  const size_t samples_, gains_;  // of an antenna, and of an antenna and user
  Array<ComplexVec> noise_, fading_;
  std::vector<float> amplitudes_;
  std::vector<Complex> direct_;  // of each link
  std::vector<Complex> y_, h_;
  std::vector<float> no_, left_by_cancelled_;  // the second is the power that met a wrong gain
};

}  // namespace nbpc
