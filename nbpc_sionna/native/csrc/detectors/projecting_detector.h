// What the detectors share that weigh combinations of projections.
#pragma once

#include "detector.h"
#include "projections.h"

namespace nbpc {

// M is the number of labels and P that of every edge's projections, or 0 if not known when compiling.
template <class S, int M, int P>
class ProjectingDetector : public Detector {
 protected:
  ProjectingDetector(const Graph& graph, const Observations& observations, bool full_messages,
                     Projections projections)
      : Detector(graph, observations, full_messages), projections_(std::move(projections)) {}

  // `tell` is that of `flood`. It reads messages over projections, writes such logarithms, and spreads them.
  template <class Tell>
  NBPC_INLINE void renew(int user, Tell tell) {
    open_edges_.clear();
    if (user != kEveryone) {
      for (int edge : graph_.user_edges[user])
        others_are_certain(edge) ? subtract_others(edge) : open_edges_.push_back(edge);
    }
    const auto ask = [&](int block, int edge) NBPC_LAMBDA {
      ask_user<S, M>(block, edge, false);
      if (!M || M != P) projections_.merge<S, M>(edge, to_resource(edge));
    };
    flood(user, open_edges_, ask, tell);
  }

  NBPC_INLINE void spread(int block, int edge) const {
    projections_.spread<M, P>(edge, to_user(block, edge), S::kLogRange);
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
  NBPC_INLINE void subtract_all(ComplexVec* residuals, ComplexVec sample, int block, int first, int end,
                                int antenna) const {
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

 private:
  bool others_are_certain(int edge) const {
    const int resource = graph_.edge_resource[edge];
    for (int other = graph_.first_edge[resource]; other < graph_.first_edge[resource + 1]; ++other) {
      if (other != edge && !certain_[graph_.edge_user[other]]) return false;
    }
    return true;
  }

  // With all other labels known, only M combinations are left.
  NBPC_NOINLINE void subtract_others(int edge) {
    const int resource = graph_.edge_resource[edge];
    for (int block = 0; block < observations_.blocks; ++block) {
      Vec* out = to_user(block, edge);
      for (int antenna = 0; antenna < observations_.antennas; ++antenna) {
        ComplexVec residual = samples(block, resource)[antenna];
        for (int other = graph_.first_edge[resource]; other < graph_.first_edge[resource + 1]; ++other) {
          if (other == edge) continue;
          const Vec* logs = prior(graph_.edge_user[other]) + block * order();
          ComplexVec x{};
          for_values<M>(order(), [&](int label) NBPC_LAMBDA {
            const Complex point = graph_.point(other, label);
            x = {logs[label] == 0 ? splat(point.real()) : x.re,
                 logs[label] == 0 ? splat(point.imag()) : x.im};
          });
          residual = without(residual, gains(block, other)[antenna], x);
        }
        for_values<M>(order(), [&](int label) NBPC_LAMBDA {
          const Complex point = graph_.point(edge, label);
          const ComplexVec left =
              without(residual, gains(block, edge)[antenna], {splat(point.real()), splat(point.imag())});
          out[label] = (antenna ? out[label] : Vec{}) - left.re * left.re - left.im * left.im;
        });
      }
      normalise_logs<M>(out, order(), S::kLogRange, [&](int label) NBPC_LAMBDA { return out[label]; });
    }
  }

  static NBPC_INLINE ComplexVec without(ComplexVec y, ComplexVec gain, ComplexVec x) {
    return {y.re - gain.re * x.re + gain.im * x.im, y.im - gain.re * x.im - gain.im * x.re};
  }

  std::vector<int> open_edges_;
};

}  // namespace nbpc
