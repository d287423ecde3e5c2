// Channel estimation inside the loop. ops/estimator.py is the definition, and explains the method.
#pragma once

#include "detectors/detector.h"
#include "mode_fit.h"

namespace nbpc {

class Estimator {
 public:
  // What the loop knows of a user.
  struct Sender {
    float probability;
    bool absent, certain, fixed;
    bool is_stuck;  // it sent, and has no word yet
  };

  Estimator(const Graph& graph, const ReceivedSignal& signal, const PilotsAndPrior& pilots)
      : senders(graph.users),
        graph_(graph),
        signal_(signal),
        pilots_(pilots),
        blocks_(signal.blocks),
        antennas_(signal.antennas),
        fit_(pilots),
        samples_(size_t(antennas_) * graph.resources * blocks_),
        symbols_(graph.edges() * blocks_),
        gains_(size_t(antennas_) * graph.edges() * blocks_),
        trust_(graph.resources * blocks_),
        corrections_(size_t(graph.users) * blocks_ * graph.labels),
        logs_(2 * graph.order),
        links_(pilots.links),
        energies_(graph.edges()),
        excess_(antennas_ * graph.resources),
        powers_(antennas_ * pilots.links) {
    for (int edge = 0; edge < graph.edges(); ++edge) {
      for (int label = 0; label < graph.labels; ++label)
        energies_[edge] += std::norm(graph.point(edge, label)) / graph.labels;
      Link& link = links_[link_of(graph.edge_user[edge])];
      const int resource = graph.edge_resource[edge];
      link.edges.resize(graph.resources);
      if (link.edges[resource].end == 0) {
        link.edges[resource].first = edge;
        for (int block = 0; block < blocks_; ++block) link.data_slots.push_back(resource * blocks_ + block);
      }
      link.edges[resource].end = edge + 1;
    }
    for (Link& link : links_) link.data_bands = pilots.by_band(link.data_slots);
  }

  void start(int64_t frame) {
    frame_ = frame, loaded_ = corrects_ = false;
    for (Link& link : links_) link.fixed_fits = 0;
  }

  // After `iterations`, of which there may be none. False if the result is not valid.
  bool renew(Detector& detector, int iterations, bool may_perturb) {
    if (!loaded_) load();
    if (iterations) weigh_symbols(detector);
    for (int link = 0; link < pilots_.links; ++link) plan_fit(link);
    for (int antenna = 0; antenna < antennas_; ++antenna) {
      if (iterations) measure_excess(antenna);
      for (int link = 0; link < pilots_.links; ++link) {
        if (links_[link].is_due) refit(antenna, link, iterations, may_perturb && iterations >= kPatience);
      }
      if (iterations) measure_excess(antenna);
    }
    if ((corrects_ = iterations > 0)) find_corrections();
    return detector.take_channel(
        [&](int edge, int antenna) {
          return [all = gains(antenna, edge)](int block) { return all[block].mean; };
        },
        [&](int resource, int antenna) { return [=](int block) { return noise(antenna, resource, block); }; },
        frame_);
  }

  // Adds to a user's evidence [block][label] what the detector misses.
  void correct(int user, Vec* logs) const {
    const int size = blocks_ * graph_.labels;
    for (int at = 0; corrects_ && at < size; ++at) logs[at] += corrections_[size_t(user) * size + at];
  }

  // The last estimate and its error variance, [antenna][user][codeword][resource].
  void write(Complex* h, float* err_var) {
    const size_t size = size_t(signal_.codewords) * graph_.resources;
    std::fill_n(h, antennas_ * graph_.users * size, 0.f),
        std::fill_n(err_var, antennas_ * graph_.users * size, 0.f);
    if (!loaded_) load();
    for (int antenna = 0; antenna < antennas_; ++antenna) {
      for (int edge = 0; edge < graph_.edges(); ++edge) {
        size_t at = (antenna * graph_.users + graph_.edge_user[edge]) * size + graph_.edge_resource[edge];
        for (int codeword = 0; codeword < signal_.codewords; ++codeword, at += graph_.resources) {
          const Moments& gain = gains(antenna, edge)[codeword / kLanes];
          const int lane = codeword % kLanes;
          if (std::isfinite(gain.mean.re[lane] + gain.mean.im[lane] + gain.variance[lane]))
            h[at] = {gain.mean.re[lane], gain.mean.im[lane]}, err_var[at] = gain.variance[lane];
        }
      }
    }
  }

  std::vector<Sender> senders;

 private:
  static constexpr int kPatience = 3, kFixedFits = 2;
  static constexpr float kLeastNoise = 1e-5f, kRoughNoise = 1e-2f, kCorrectionRange = 30;

  struct Sample {
    ComplexVec y;
    Vec no;
  };
  struct Span {
    int first = 0, end = 0;
  };
  // One transmitter: a user, or in a downlink all of them.
  struct Link {
    std::vector<Span> edges;  // on each resource
    std::vector<int> data_slots;
    std::vector<std::vector<int>> data_bands;  // the slots of each band
    int fixed_fits = 0;
    bool is_due = false, is_stuck = false;
  };

  int link_of(int user) const { return pilots_.links > 1 ? user : 0; }
  Sample* samples(int antenna, int resource) const {
    return samples_ + size_t(antenna * graph_.resources + resource) * blocks_;
  }
  Moments* symbols(int edge) const { return symbols_ + edge * blocks_; }
  Moments* gains(int antenna, int edge) const {
    return gains_ + size_t(antenna * graph_.edges() + edge) * blocks_;
  }
  const Sender& sender(int edge) const { return senders[graph_.edge_user[edge]]; }
  float amplitude(int antenna, int edge) const {
    return sender(edge).absent
               ? 0
               : pilots_.amplitudes[(frame_ * antennas_ + antenna) * graph_.users + graph_.edge_user[edge]];
  }
  Ints in_frame(int block) const { return block * kLanes + lane_numbers() < signal_.codewords; }

  void load() {
    loaded_ = true;
    std::fill(excess_.begin(), excess_.end(), 0.f);
    for (int antenna = 0; antenna < antennas_; ++antenna) {
      for (int block = 0; block < blocks_; ++block) {
        for (int resource = 0; resource < graph_.resources; ++resource) {
          samples(antenna, resource)[block] = {signal_.y.reader(frame_, antenna, 0, resource)(block),
                                               pilots_.no.reader(frame_, antenna, 0, resource)(block)};
        }
        for (int edge = 0; edge < graph_.edges(); ++edge) {
          const int user = graph_.edge_user[edge], resource = graph_.edge_resource[edge];
          gains(antenna, edge)[block] =
              sender(edge).absent ? Moments{}
                                  : Moments{signal_.h.reader(frame_, antenna, user, resource)(block),
                                            pilots_.err_var.reader(frame_, antenna, user, resource)(block)};
        }
      }
      for (int link = 0; link < pilots_.links; ++link) {
        const Complex* pilots =
            &pilots_.pilots[((frame_ * antennas_ + antenna) * pilots_.links + link) * pilots_.count];
        float sum = 1e-30f;
        for (int pilot = 0; pilot < pilots_.count; ++pilot)
          sum += pilots[pilot].real() * pilots[pilot].real() + pilots[pilot].imag() * pilots[pilot].imag();
        powers_[antenna * pilots_.links + link] = sum / pilots_.count;
      }
    }
  }

  // What the detector counts as noise.
  NBPC_INLINE Vec noise(int antenna, int resource, int block) const {
    Vec sum = samples(antenna, resource)[block].no + excess_[antenna * graph_.resources + resource];
    for (int edge = graph_.first_edge[resource]; edge < graph_.first_edge[resource + 1]; ++edge)
      sum += gains(antenna, edge)[block].variance * (energies_[edge] * sender(edge).probability);
    return sum;
  }

  // A sample less the signals on all edges but those `kept`, and the variance of all else in it.
  NBPC_INLINE Moments cancelled(int antenna, int resource, int block, Span kept) const {
    const Sample& sample = samples(antenna, resource)[block];
    Moments rest{sample.y, sample.no};
    for (int edge = graph_.first_edge[resource]; edge < graph_.first_edge[resource + 1]; ++edge) {
      if (kept.first <= edge && edge < kept.end) continue;
      const Moments &x = symbols(edge)[block], &h = gains(antenna, edge)[block];
      rest = {minus_product(rest.mean, h.mean, x.mean),
              rest.variance + norm(h.mean) * x.variance + h.variance * (norm(x.mean) + x.variance)};
    }
    return rest;
  }

  void weigh_symbols(const Detector& detector) {
    for (int resource = 0; resource < graph_.resources; ++resource) {
      for (int block = 0; block < blocks_; ++block) {
        Vec trust{};
        for (int antenna = 0; antenna < antennas_; ++antenna)
          trust += samples(antenna, resource)[block].no / max(noise(antenna, resource, block), splat(1e-36f));
        trust_[resource * blocks_ + block] = trust /= static_cast<float>(antennas_);
        for (int edge = graph_.first_edge[resource]; edge < graph_.first_edge[resource + 1]; ++edge) {
          const Vec* logs = detector.prior(graph_.edge_user[edge]) + block * graph_.order;
          if (!sender(edge).certain) detector.belief(block, edge, trust, logs_), logs = logs_;
          symbols(edge)[block] = moments(graph_, edge, logs, logs_);
        }
      }
    }
  }

  void plan_fit(int index) {
    bool absent = true, fixed = true, stuck = false;
    for (int user = 0; user < graph_.users; ++user) {
      const Sender& each = senders[user];
      if (link_of(user) == index)
        absent &= each.absent, fixed &= each.fixed || each.absent, stuck |= each.is_stuck;
    }
    Link& link = links_[index];
    link.fixed_fits = fixed ? link.fixed_fits + 1 : 0;
    link.is_due = !absent && link.fixed_fits <= kFixedFits, link.is_stuck = stuck;
  }

  void measure_excess(int antenna) {
    for (int resource = 0; resource < graph_.resources; ++resource) {
      Vec sum{};
      for (int block = 0; block < blocks_; ++block) {
        const Moments rest = cancelled(antenna, resource, block, {});
        sum += in_frame(block) ? norm(rest.mean) - rest.variance : Vec{};
      }
      excess_[antenna * graph_.resources + resource] = std::max(0.f, total(sum) / signal_.codewords);
    }
  }

  ModeFit::Reading read_data(int antenna, const Link& link, int slot, int band, float least_noise) const {
    const int resource = slot / blocks_, block = slot % blocks_;
    const Span own = link.edges[resource];
    Moments rest = cancelled(antenna, resource, block, own);
    ComplexVec sent{}, bias{};
    float power = 0;
    for (int edge = own.first; edge < own.end; ++edge) {
      const Moments &x = symbols(edge)[block], &h = gains(antenna, edge)[block];
      const float scale = amplitude(antenna, edge);
      sent = sent + x.mean * splat(scale), power += scale * scale;
      bias = bias + h.mean * (x.variance * scale);
      rest.variance += (norm(h.mean) + h.variance) * x.variance;
    }
    rest.variance += excess_[antenna * graph_.resources + resource];
    const Ints counts = in_frame(block) & pilots_.in_band(slot, band);
    const Vec weight = counts ? 1 / max(rest.variance, splat(least_noise * power + 1e-36f)) : Vec{};
    return {plus_product(bias * -trust_[slot], conj(sent), rest.mean) * weight, norm(sent) * weight};
  }

  NBPC_NOINLINE void refit(int antenna, int index, int iterations, bool may_perturb) {
    const Link& link = links_[index];
    const bool perturbs = may_perturb && link.is_stuck && !link.data_slots.empty();
    Vec trust{};
    if (perturbs)
      for (int slot : link.data_slots) trust += in_frame(slot % blocks_) ? trust_[slot] : Vec{};
    for (int band = 0; band < pilots_.bands; ++band) {
      read(antenna, index, band, iterations);
      fit_.fit(slots_);
      if (perturbs) {
        const float mean_trust = total(trust) / (link.data_slots.size() / blocks_ * signal_.codewords);
        fit_.perturb(mean_trust, 257 * iterations + 61 * antenna);
      }
      predict(antenna, link, band, iterations);
    }
  }

  // Takes the band's pilots and, after an iteration, its data.
  void read(int antenna, int index, int band, int iterations) {
    const Link& link = links_[index];
    const int64_t row = (frame_ * antennas_ + antenna) * pilots_.links + index;
    const float least_noise =
        powers_[antenna * pilots_.links + index] * (iterations ? kLeastNoise : kRoughNoise);
    slots_.clear();
    for (size_t at = 0; iterations && at < link.data_bands[band].size(); ++at) {
      const int slot = slots_.emplace_back(link.data_bands[band][at]);
      fit_.readings[slot] = read_data(antenna, link, slot, band, least_noise);
    }
    fit_.read_pilots(row, band, least_noise, slots_);
  }

  void predict(int antenna, const Link& link, int band, int iterations) {
    fit_.predict(link.data_bands[band], [&](int slot, Moments channel) NBPC_LAMBDA {
      if (iterations) {  // takes out the part of the slot's own reading that is not trusted
        const ModeFit::Reading& own = fit_.readings[slot];
        const Vec share = (1 - trust_[slot]) * (channel.variance - fit_.unexplained());
        const Vec growth = 1 / max(1 - share * own.precision, splat(1e-3f));
        channel = {(channel.mean - own.weighted * share) * growth, channel.variance * growth};
      }
      const Span own = link.edges[slot / blocks_];
      const Ints within = pilots_.in_band(slot, band);
      for (int edge = own.first; edge < own.end; ++edge) {
        const Vec scale = splat(amplitude(antenna, edge));
        Moments& gain = gains(antenna, edge)[slot % blocks_];
        gain = {{within ? channel.mean.re * scale : gain.mean.re,
                 within ? channel.mean.im * scale : gain.mean.im},
                within ? channel.variance * scale * scale : gain.variance};
      }
    });
  }

  void find_corrections() {
    const int labels = graph_.labels;
    std::memset(corrections_.scalars(), 0, sizeof(Vec) * graph_.users * blocks_ * labels);
    Vec *exact = logs_, *assumed = logs_ + labels;
    for (int edge = 0; edge < graph_.edges(); ++edge) {
      for (int block = 0; !sender(edge).fixed && !sender(edge).absent && block < blocks_; ++block) {
        std::memset(logs_.scalars(), 0, sizeof(Vec) * 2 * labels);
        for (int antenna = 0; antenna < antennas_; ++antenna)
          add_likelihoods(antenna, edge, block, exact, assumed);
        for (Vec* logs : {exact, assumed})
          normalise_logs<0>(logs, labels, kCorrectionRange,
                            [&](int label) NBPC_LAMBDA { return logs[label]; });
        Vec* out = corrections_ + (size_t(graph_.edge_user[edge]) * blocks_ + block) * labels;
        for (int label = 0; label < labels; ++label) out[label] += exact[label] - assumed[label];
      }
    }
  }

  NBPC_INLINE void add_likelihoods(int antenna, int edge, int block, Vec* exact, Vec* assumed) const {
    const int resource = graph_.edge_resource[edge];
    const float scale = amplitude(antenna, edge),
                power = powers_[antenna * pilots_.links + link_of(graph_.edge_user[edge])];
    const Moments rest = cancelled(antenna, resource, block, {edge, edge + 1}),
                  &h = gains(antenna, edge)[block];
    const Vec others = max(rest.variance, splat(kRoughNoise * power * scale * scale + 1e-36f));
    const Vec error = h.variance + excess_[antenna * graph_.resources + resource] / (energies_[edge] + 1e-9f);
    const Vec precision = 1 / (others + error * energies_[edge]);
    for (int label = 0; label < graph_.labels; ++label) {
      const ComplexVec x = splat(graph_.point(edge, label));
      const Vec distance = norm(minus_product(rest.mean, h.mean, x)) * precision,
                ratio = (others + error * norm(x)) * precision;
      assumed[label] -= distance, exact[label] -= distance / ratio + log(ratio);
    }
  }

  const Graph& graph_;
  const ReceivedSignal& signal_;
  const PilotsAndPrior& pilots_;
  const int blocks_, antennas_;
  ModeFit fit_;
  const Array<Sample> samples_;
  const Array<Moments> symbols_, gains_;
  const Vecs trust_, corrections_, logs_;
  std::vector<Link> links_;
  std::vector<float> energies_, excess_, powers_;
  std::vector<int> slots_;
  int64_t frame_ = 0;
  bool loaded_ = false, corrects_ = false;
};

}  // namespace nbpc
