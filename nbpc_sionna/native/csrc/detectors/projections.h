// The distinct points that a user's labels put on a resource. scma/projections.py is the definition.
#pragma once

#include "../received_signal.h"

namespace nbpc {

// An edge's projections are numbered in the order of their first labels, so that none exceeds its label.
class Projections {
 public:
  explicit Projections(const Graph& graph)
      : order_(graph.order),
        counts_(graph.edges()),
        of_label_(graph.edges() * order_),
        points_(of_label_.size()) {
    for (int edge = 0; edge < graph.edges(); ++edge) {
      Complex all[kMaxValues];
      float reach = 0;
      for (int label = 0; label < order_; ++label)
        reach = std::max(reach, kRounding * kRounding * std::norm(all[label] = graph.point(edge, label)));
      uint8_t* numbers = &of_label_[edge * order_];
      for (int label = 0; label < order_; ++label) {
        int twin = 0;
        while (twin < label && std::norm(all[twin] - all[label]) > reach) ++twin;
        if (twin == label) points_[edge * order_ + counts_[edge]] = all[label];
        numbers[label] = twin == label ? counts_[edge]++ : numbers[twin];
      }
    }
  }

  int count(int edge) const { return counts_[edge]; }
  Complex point(int edge, int projection) const { return points_[edge * order_ + projection]; }

  // Of the edges from `first` to `end`; at most 2^30.
  int combinations(int first, int end) const {
    int64_t product = 1;
    for (int edge = first; edge < end; ++edge) product = std::min<int64_t>(product * count(edge), 1 << 30);
    return static_cast<int>(product);
  }

  // The count that the edges from `first` to `end` have in common, or 0.
  int common_count(int first, int end) const {
    const bool same = first < end && std::equal(&counts_[first] + 1, counts_.data() + end, &counts_[first]);
    return same ? count(first) : 0;
  }

  // From a message over labels, in the arithmetic S and with a largest value of one, to such a message over
  // projections.
  template <class S, int M>
  NBPC_INLINE void merge(int edge, Vec* message) const {
    if (count(edge) == order_) return;
    const uint8_t* numbers = &of_label_[edge * order_];
    for_values<M>(order_, [&](int label) NBPC_LAMBDA {
      const Vec value = message[label];
      message[label] = splat(S::kZero);
      message[numbers[label]] = S::plus(message[numbers[label]], value);
    });
    Vec top = message[0];
    for (int at = 1; at < count(edge); ++at) top = max(top, message[at]);
    const Vec scale = S::inverse(top);
    for (int at = 0; at < count(edge); ++at) message[at] = S::times(message[at], scale);
  }

  // From values over projections to those over labels.
  NBPC_INLINE void spread(int edge, Vec* values) const {
    if (count(edge) == order_) return;
    const uint8_t* numbers = &of_label_[edge * order_];
    for (int label = order_ - 1; label > 0; --label) values[label] = values[numbers[label]];
  }

 private:
  static constexpr float kRounding = 1e-6f;

  int order_;
  std::vector<int> counts_;
  std::vector<uint8_t> of_label_;
  std::vector<Complex> points_;
};

}  // namespace nbpc
