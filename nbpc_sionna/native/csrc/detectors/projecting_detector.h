// What the detectors share that weigh combinations of projections.
#pragma once

#include "detector.h"
#include "projections.h"

namespace nbpc {

// M is the number of labels and P that of every edge's projections, or 0 if not known when compiling.
template <class S, int M, int P>
class ProjectingDetector : public Detector {
 protected:
  ProjectingDetector(const Graph& graph, const ReceivedSignal& signal, bool full_messages,
                     Projections projections)
      : Detector(graph, signal, full_messages),
        projections_(std::move(projections)),
        to_resources_(size_t(graph.edges()) * signal.blocks * graph.order),
        residuals_(signal.blocks * signal.antennas) {}

  // Reads messages over projections, and writes such logarithms on the edges from `first` to `end`.
  virtual void tell(int resource, int first, int end) = 0;

  void refresh(int user) final {
    const auto is_alone = [&](int edge) { return user != kEveryone && others_are_certain(edge, user); };
    flood(
        user,
        [&](int edge) {
          if (!asked_[edge] && !is_alone(edge)) ask(edge);
        },
        [&](int resource, int first, int end) {
          if (is_alone(first)) return subtract_others(first);
          tell(resource, first, end);
          for (int edge = first; edge < end; ++edge) spread(edge);
        });
    user == kEveryone ? std::fill(asked_.begin(), asked_.end(), false) : outdate(user);
  }

  // [block][projection], with room for the labels.
  Vec* to_resource(int block, int edge) const {
    return to_resources_ + (size_t(edge) * signal_.blocks + block) * order();
  }

  NBPC_INLINE int order() const { return known_or<M>(graph_.order); }
  NBPC_INLINE int count(int edge) const { return known_or<P>(projections_.count(edge)); }
  NBPC_INLINE int combinations(int first, int end) const {
    return is_power_of_two(P) ? 1 << std::min(log2_of(P | 1) * (end - first), 30)
                              : projections_.combinations(first, end);
  }

  // The largest size(first edge, end edge) among the resources in use.
  template <class Size>
  int most(Size size) const {
    int largest = 1;
    for (int resource = 0; resource < graph_.resources; ++resource) {
      if (graph_.degree(resource))
        largest = std::max(largest, size(graph_.first_edge[resource], graph_.first_edge[resource + 1]));
    }
    return largest;
  }

  NBPC_INLINE void fade(ComplexVec* faded, int block, int edge, int antenna) const {
    const ComplexVec gain = gains(block, edge)[antenna];
    for_values<P>(count(edge), [&](int at) NBPC_LAMBDA {
      const Complex x = projections_.point(edge, at);
      faded[at] = {gain.re * x.real() - gain.im * x.imag(), gain.re * x.imag() + gain.im * x.real()};
    });
  }

  // `sample` less each combination on the edges from `first` to `end`, the first most significant.
  NBPC_NOINLINE void subtract_all(ComplexVec* residuals, const ComplexVec& sample, int block, int first,
                                  int end, int antenna) const {
    residuals[0] = sample;
    for (int edge = first, size = 1; edge < end; size *= count(edge++)) {
      const int values = count(edge);
      ComplexVec faded[P ? P : kMaxValues];
      fade(faded, block, edge, antenna);
      for (int earlier = size - 1; earlier >= 0; --earlier) {
        const ComplexVec residual = residuals[earlier];
        for_values<P>(values, [&](int at) NBPC_LAMBDA {
          residuals[earlier * values + at] = {residual.re - faded[at].re, residual.im - faded[at].im};
        });
      }
    }
  }

  const Projections projections_;

  // If not empty, [edge][antenna][label]. A label's likelihood then has the factor exp(Re(sample ·
  // conj(slope))) on each antenna, which is applied here and left out of `tell`.
  std::vector<Complex> slopes_;

 private:
  // On the edge's resource, all but `user`.
  bool others_are_certain(int edge, int user) const {
    const int resource = graph_.edge_resource[edge];
    for (int other = graph_.first_edge[resource]; other < graph_.first_edge[resource + 1]; ++other) {
      if (graph_.edge_user[other] != user && !certain_[graph_.edge_user[other]]) return false;
    }
    return true;
  }

  // Calls finish(place, logs) for the logarithms of each block, once they have their slopes.
  template <class Finish>
  NBPC_INLINE void tilt(Vec* place, int edge, Finish finish) const {
    const int labels = order(), antennas = slopes_.empty() ? 0 : signal_.antennas;
    const Complex* slopes = slopes_.data() + edge * antennas * labels;
    const ComplexVec* sample = samples(0, graph_.edge_resource[edge]);
    for (int blocks = signal_.blocks; blocks > 0; --blocks, place += labels) {
      Vec local[M ? M : 1];
      Vec* logs = M ? local : place;
      for_values<M>(labels, [&](int label) NBPC_LAMBDA { logs[label] = place[label]; });
      for (const Complex* slope = slopes; slope < slopes + antennas * labels; slope += labels) {
        const ComplexVec y = *sample++;
        for_values<M>(labels, [&](int label) NBPC_LAMBDA {
          logs[label] = logs[label] + y.re * slope[label].real() + y.im * slope[label].imag();
        });
      }
      finish(place, logs);
    }
  }

  NBPC_NOINLINE void ask(int edge) {
    const int blocks = signal_.blocks;
    Vec* messages = to_resource(0, edge);
    user_message(messages, edge, false, 0, blocks);
    tilt(messages, edge, [&](Vec* place, const Vec* logs) NBPC_LAMBDA {
      normalise<MaxLog, M>(place, order(), [&](int label) NBPC_LAMBDA { return logs[label]; });
    });
    for (int at = 0, size = blocks * order(); at < size; ++at) messages[at] = S::from_log(messages[at]);
    for (int block = 0; (!M || M != P) && block < blocks; ++block)
      projections_.merge<S, M>(edge, messages + block * order());
    asked_[edge] = true;
  }

  NBPC_NOINLINE void spread(int edge) const {
    for (int block = 0; (!M || M != P) && block < signal_.blocks; ++block)
      projections_.spread(edge, to_user(block, edge));
    tilt(to_user(0, edge), edge, [&](Vec* place, const Vec* logs) NBPC_LAMBDA {
      normalise_logs<M>(place, order(), S::kLogRange, [&](int label) NBPC_LAMBDA { return logs[label]; });
    });
  }

  // With all other labels known, only M combinations are left.
  NBPC_NOINLINE void subtract_others(int edge) {
    constexpr int kFew = M < 8 ? M : 0;  // more would not stay in registers
    const int resource = graph_.edge_resource[edge], labels = order();
    const int blocks = signal_.blocks, antennas = signal_.antennas;
    ComplexVec points[M ? M : kMaxValues], *residuals = residuals_;
    const auto read_points = [&](int of) NBPC_LAMBDA {
      for (int label = 0; label < labels; ++label) points[label] = splat(graph_.point(of, label));
    };
    const ComplexVec* left = samples(0, resource);
    for (int other = graph_.first_edge[resource]; other < graph_.first_edge[resource + 1]; ++other) {
      if (other == edge) continue;
      read_points(other);
      const Vec* logs = prior(graph_.edge_user[other]);
      const ComplexVec* gain = gains(0, other);
      for (int block = 0, at = 0; block < blocks; ++block, logs += labels) {
        ComplexVec x{};
        for_values<kFew>(labels, [&](int label) NBPC_LAMBDA {
          const Ints sent = logs[label] == 0;
          x = {sent ? points[label].re : x.re, sent ? points[label].im : x.im};
        });
        for (int antenna = 0; antenna < antennas; ++antenna, ++at)
          residuals[at] = minus_product(left[at], gain[at], x);
      }
      left = residuals;
    }
    read_points(edge);
    const ComplexVec* gain = gains(0, edge);
    Vec* out = to_user(0, edge);
    for (int block = 0; block < blocks; ++block, out += labels) {
      Vec local[kFew ? kFew : 1];
      Vec* logs = kFew ? local : out;
      for_values<kFew>(labels, [&](int label) NBPC_LAMBDA { logs[label] = Vec{}; });
      for (int antenna = 0; antenna < antennas; ++antenna, ++left, ++gain) {
        for_values<kFew>(labels, [&](int label) NBPC_LAMBDA {
          const ComplexVec noise = minus_product(*left, *gain, points[label]);
          logs[label] = logs[label] - noise.re * noise.re - noise.im * noise.im;
        });
      }
      normalise_logs<kFew>(out, labels, S::kLogRange, [&](int label) NBPC_LAMBDA { return logs[label]; });
    }
  }

  Vecs to_resources_;
  Array<ComplexVec> residuals_;
};

}  // namespace nbpc
