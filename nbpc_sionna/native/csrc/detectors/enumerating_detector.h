// The message passing algorithm (MPA), which weighs every combination of labels on a resource.
#pragma once

#include "crowded_resource.h"
#include "detector.h"

namespace nbpc {

template <class S, int M>
class EnumeratingDetector final : public Detector {
 public:
  EnumeratingDetector(const Graph& graph, const Observations& observations, bool full_messages)
      : Detector(graph, observations, full_messages),
        label_bits_(log2_of(graph.order)),
        table_size_(
            1 << setting(label_bits_ * graph.max_degree, 0, 16, "the graph is too dense to enumerate")),
        keeps_tables_(sizeof(Vec) * table_size_ * graph.resources * observations.blocks <=
                      observations.cache_bytes),
        tables_(size_t(table_size_) * (keeps_tables_ ? graph.resources * observations.blocks : 1)),
        scratch_(2 * table_size_),
        tabulated_(graph.resources * observations.blocks),
        crowded_(graph.order, graph.max_degree) {}

  void refresh(int user) override {
    open_edges_.clear();
    if (user != kEveryone) {
      for (int edge : graph_.user_edges[user])
        others_are_certain(edge) ? subtract_others(edge) : open_edges_.push_back(edge);
    }
    flood(
        user, open_edges_, [&](int block, int edge) NBPC_LAMBDA { ask_user<S, M>(block, edge, false); },
        [&](int block, int resource, int first, int end) NBPC_LAMBDA {
          const int degree = graph_.degree(resource);
          if (end - first == degree && crowded_.suits(order(), degree)) return tell_all(block, resource);
          tabulate_once(block, resource);
          for (int edge = first; edge < end; ++edge) marginalise(block, resource, edge);
        });
  }

 private:
  NBPC_INLINE int order() const { return known_or<M>(graph_.order); }

  Vec* table(int block, int resource) const {
    return tables_ + (keeps_tables_ ? size_t(resource * observations_.blocks + block) * table_size_ : 0);
  }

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

  void prepare() override { std::fill(tabulated_.begin(), tabulated_.end(), false); }

  NBPC_NOINLINE void tell_all(int block, int resource) {
    const int first = graph_.first_edge[resource], degree = graph_.degree(resource);
    const int head = crowded_.head_edges(degree), columns = crowded_.combinations(degree - head);
    const auto update = [&](auto likelihood) {
      crowded_.update(degree, to_resource(first), to_user(block, first), likelihood);
    };
    if constexpr (std::is_same_v<S, MaxLog>) {
      // With no exponential to take, computing a likelihood is faster than fetching it from a large table.
      if (observations_.antennas == 1) {
        ComplexVec* by_row = reinterpret_cast<ComplexVec*>(scratch_.scalars());
        ComplexVec* by_column = by_row + crowded_.combinations(head);
        subtract_all(by_row, samples(block, resource)[0], block, first, first + head, 0);
        subtract_all(by_column, {Vec{}, Vec{}}, block, first + head, first + degree, 0);
        return update([=](int row, int column) NBPC_LAMBDA {
          const Vec re = by_row[row].re + by_column[column].re, im = by_row[row].im + by_column[column].im;
          return -(re * re) - im * im;
        });
      }
    }
    tabulate_once(block, resource);
    const Vec* entries = table(block, resource);
    update([=](int row, int column) NBPC_LAMBDA { return entries[row * columns + column]; });
  }

  NBPC_INLINE void fade(ComplexVec* faded, int block, int edge, int antenna) const {
    const ComplexVec gain = gains(block, edge)[antenna];
    for_values<M>(order(), [&](int label) NBPC_LAMBDA {
      const Complex x = graph_.point(edge, label);
      faded[label] = {gain.re * x.real() - gain.im * x.imag(), gain.re * x.imag() + gain.im * x.real()};
    });
  }

  // `sample` less each combination of labels on the edges from `first` to `end`, the first most significant.
  NBPC_INLINE void subtract_all(ComplexVec* residuals, ComplexVec sample, int block, int first, int end,
                                int antenna) const {
    residuals[0] = sample;
    for (int edge = first, count = 1; edge < end; ++edge, count *= order()) {
      ComplexVec faded[M ? M : kMaxValues];
      fade(faded, block, edge, antenna);
      for (int earlier = count - 1; earlier >= 0; --earlier) {
        const ComplexVec residual = residuals[earlier];
        for_values<M>(order(), [&](int label) NBPC_LAMBDA {
          residuals[earlier * order() + label] = {residual.re - faded[label].re,
                                                  residual.im - faded[label].im};
        });
      }
    }
  }

  NBPC_INLINE void tabulate_once(int block, int resource) {
    char& tabulated = tabulated_[resource * observations_.blocks + block];
    if (!tabulated) tabulate(block, resource);
    tabulated = keeps_tables_;
  }

  // The likelihood of each combination, relative to the best. The first edge is the most significant.
  NBPC_NOINLINE void tabulate(int block, int resource) {
    const int first = graph_.first_edge[resource], last = graph_.first_edge[resource + 1] - 1;
    const int size = 1 << (label_bits_ * graph_.degree(resource));
    Vec* distances = table(block, resource);
    ComplexVec* residuals = reinterpret_cast<ComplexVec*>(scratch_.scalars());
    for (int antenna = 0; antenna < observations_.antennas; ++antenna) {
      subtract_all(residuals, samples(block, resource)[antenna], block, first, last, antenna);
      ComplexVec faded[M ? M : kMaxValues];
      fade(faded, block, last, antenna);
      for (int earlier = 0; earlier < size >> label_bits_; ++earlier) {
        const ComplexVec residual = residuals[earlier];
        for_values<M>(order(), [&](int label) NBPC_LAMBDA {
          const int at = earlier * order() + label;
          const Vec re = residual.re - faded[label].re, im = residual.im - faded[label].im;
          distances[at] = (antenna ? distances[at] : Vec{}) + re * re + im * im;
        });
      }
    }
    const Vec nearest = fold<0>(
        size, [&](int at) NBPC_LAMBDA { return distances[at]; },
        [](Vec a, Vec b) NBPC_LAMBDA { return min(a, b); });
    for (int at = 0; at < size; ++at) distances[at] = S::from_log(nearest - distances[at]);
  }

  NBPC_INLINE void marginalise(int block, int resource, int edge) {
    const int first = graph_.first_edge[resource], last = graph_.first_edge[resource + 1] - 1;
    Vec* weights = scratch_;
    int count = 1;
    weights[0] = splat(S::kOne);
    for (int other = first; other <= last; ++other) {
      if (other == edge) continue;
      const Vec* message = to_resource(other);
      for (int earlier = count - 1; earlier >= 0; --earlier) {
        const Vec weight = weights[earlier];
        for_values<M>(order(), [&](int label) NBPC_LAMBDA {
          weights[earlier * order() + label] = S::times(weight, message[label]);
        });
      }
      count *= order();
    }
    constexpr int kTile = M ? M : 2;
    const int step = 1 << (label_bits_ * (last - edge));
    Vec* out = to_user(block, edge);
    for (int label = 0; label < order(); label += kTile) {
      Vec sums[kTile];
      for_values<kTile>(0, [&](int i) NBPC_LAMBDA { sums[i] = splat(S::kZero); });
      for (int others = 0; others < count; ++others) {
        const Vec* row =
            table(block, resource) + (others & -step) * order() + (others & (step - 1)) + label * step;
        for_values<kTile>(0, [&](int i) NBPC_LAMBDA {
          sums[i] = S::plus(sums[i], S::times(weights[others], row[i * step]));
        });
      }
      for_values<kTile>(0, [&](int i) NBPC_LAMBDA { out[label + i] = S::to_log(sums[i]); });
    }
    normalise_logs<M>(out, order(), S::kLogRange, [&](int label) NBPC_LAMBDA { return out[label]; });
  }

  const int label_bits_, table_size_;
  const bool keeps_tables_;
  Vecs tables_, scratch_;
  std::vector<char> tabulated_;
  CrowdedResource<S> crowded_;
  std::vector<int> open_edges_;
};

}  // namespace nbpc
