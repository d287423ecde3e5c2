// The message passing algorithm (MPA), which weighs every combination of projections on a resource.
#pragma once

#include "crowded_resource.h"
#include "projecting_detector.h"

namespace nbpc {

template <class S, int M, int P>
class EnumeratingDetector final : public ProjectingDetector<S, M, P> {
  using Base = ProjectingDetector<S, M, P>;
  using Base::count, Base::combinations, Base::most, Base::subtract_all, Base::spread, Base::order,
      Base::fade;
  using Base::graph_, Base::observations_, Base::samples, Base::to_user, Base::to_resource;

 public:
  EnumeratingDetector(const Graph& graph, const Observations& observations, bool full_messages,
                      Projections projections)
      : Base(graph, observations, full_messages, std::move(projections)),
        table_size_(setting(most([&](int first, int end) { return combinations(first, end); }), 1, 1 << 18,
                            "the graph is too dense to enumerate")),
        keeps_tables_(sizeof(Vec) * table_size_ * graph.resources * observations.blocks <=
                      observations.cache_bytes),
        tables_(size_t(table_size_) * (keeps_tables_ ? graph.resources * observations.blocks : 1)),
        scratch_(most([&](int first, int end) { return scratch_size(first, end); })),
        tabulated_(graph.resources * observations.blocks),
        crowded_(most([&](int first, int end) { return crowded_rows(first, end); })) {
    for (int resource = 0; resource < graph.resources; ++resource)
      is_crowded_.push_back(crowded_rows(graph.first_edge[resource], graph.first_edge[resource + 1]) > 0);
  }

  void refresh(int user) override {
    this->renew(user, [&](int block, int resource, int first, int end) NBPC_LAMBDA {
      if (end - first == graph_.degree(resource) && is_crowded_[resource]) return tell_all(block, resource);
      tabulate_once(block, resource);
      for (int edge = first; edge < end; ++edge) marginalise(block, resource, edge);
    });
  }

 private:
  int crowded_rows(int first, int end) const {
    return CrowdedResource<S>::rows_for(this->projections_.common_count(first, end), end - first);
  }

  // Room for the residuals of a table or of its rows and columns, or for the weights of all edges but one.
  int scratch_size(int first, int end) const {
    int fewest = order();
    for (int edge = first; edge < end; ++edge) fewest = std::min(fewest, count(edge));
    return std::max(2 * combinations(first, end) / fewest, 4 * crowded_rows(first, end));
  }

  Vec* table(int block, int resource) const {
    return tables_ + (keeps_tables_ ? size_t(resource * observations_.blocks + block) * table_size_ : 0);
  }

  void prepare() override { std::fill(tabulated_.begin(), tabulated_.end(), false); }

  NBPC_NOINLINE void tell_all(int block, int resource) {
    const int first = graph_.first_edge[resource], degree = graph_.degree(resource);
    const int head = crowded_.head_edges(degree), columns = combinations(first + head, first + degree);
    const auto update = [&](auto likelihood) {
      // `update` takes and gives the messages with no gaps between them.
      const int values = count(first);
      Vec *messages = to_resource(first), *logs = to_user(block, first);
      for (int index = 1; values < order() && index < degree; ++index)
        std::copy_n(messages + index * order(), values, messages + index * values);
      crowded_.update(values, degree, messages, logs, likelihood);
      for (int index = degree - 1; values < order() && index >= 0; --index) {
        if (index) std::copy_n(logs + index * values, values, logs + index * order());
        spread(block, first + index);
      }
    };
    if constexpr (std::is_same_v<S, MaxLog>) {
      // With no exponential to take, computing a likelihood is faster than fetching it from a large table.
      if (observations_.antennas == 1) {
        ComplexVec* by_row = reinterpret_cast<ComplexVec*>(scratch_.scalars());
        ComplexVec* by_column = by_row + combinations(first, first + head);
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

  NBPC_INLINE void tabulate_once(int block, int resource) {
    char& tabulated = tabulated_[resource * observations_.blocks + block];
    if (!tabulated) tabulate(block, resource);
    tabulated = keeps_tables_;
  }

  // The likelihood of each combination, relative to the best. The first edge is the most significant.
  NBPC_NOINLINE void tabulate(int block, int resource) {
    const int first = graph_.first_edge[resource], last = graph_.first_edge[resource + 1] - 1;
    const int values = count(last), rows = combinations(first, last), size = rows * values;
    Vec* distances = table(block, resource);
    ComplexVec* residuals = reinterpret_cast<ComplexVec*>(scratch_.scalars());
    for (int antenna = 0; antenna < observations_.antennas; ++antenna) {
      subtract_all(residuals, samples(block, resource)[antenna], block, first, last, antenna);
      ComplexVec faded[P ? P : kMaxValues];
      fade(faded, block, last, antenna);
      for (int earlier = 0; earlier < rows; ++earlier) {
        const ComplexVec residual = residuals[earlier];
        for_values<P>(values, [&](int value) NBPC_LAMBDA {
          const int at = earlier * values + value;
          const Vec re = residual.re - faded[value].re, im = residual.im - faded[value].im;
          distances[at] = (antenna ? distances[at] : Vec{}) + re * re + im * im;
        });
      }
    }
    Vec nearest = distances[size - 1];  // `fold` takes an even number
    if (size > 1) {
      nearest = min(nearest, fold<0>(
                                 size & ~1, [&](int at) NBPC_LAMBDA { return distances[at]; },
                                 [](Vec a, Vec b) NBPC_LAMBDA { return min(a, b); }));
    }
    for (int at = 0; at < size; ++at) distances[at] = S::from_log(nearest - distances[at]);
  }

  NBPC_INLINE void marginalise(int block, int resource, int edge) {
    const int first = graph_.first_edge[resource], last = graph_.first_edge[resource + 1] - 1;
    Vec* weights = scratch_;
    int size = 1;
    weights[0] = splat(S::kOne);
    for (int other = first; other <= last; ++other) {
      if (other == edge) continue;
      const Vec* message = to_resource(other);
      const int values = count(other);
      for (int earlier = size - 1; earlier >= 0; --earlier) {
        const Vec weight = weights[earlier];
        for_values<P>(values, [&](int at) NBPC_LAMBDA {
          weights[earlier * values + at] = S::times(weight, message[at]);
        });
      }
      size *= values;
    }
    constexpr int kTile = P ? P : 2;
    const int values = count(edge), step = combinations(edge + 1, last + 1);
    Vec* out = to_user(block, edge);
    for (int value = 0; value < values; value += kTile) {
      const int next = value + 1 < values ? step : 0;  // the last of an odd number is summed twice
      const Vec* row = table(block, resource) + value * step;
      Vec sums[kTile];
      for_values<kTile>(0, [&](int i) NBPC_LAMBDA { sums[i] = splat(S::kZero); });
      for (int others = 0, left = step; others < size; ++others, ++row) {
        for_values<kTile>(0, [&](int i) NBPC_LAMBDA {
          sums[i] = S::plus(sums[i], S::times(weights[others], row[i * next]));
        });
        if (--left == 0) left = step, row += (values - 1) * step;
      }
      for_values<kTile>(0, [&](int i) NBPC_LAMBDA { out[value + (next ? i : 0)] = S::to_log(sums[i]); });
    }
    spread(block, edge);
  }

  const int table_size_;
  const bool keeps_tables_;
  Vecs tables_, scratch_;
  std::vector<char> tabulated_, is_crowded_;
  CrowdedResource<S> crowded_;
};

}  // namespace nbpc
