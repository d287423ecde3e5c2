// The mean and the variance of a complex number in each lane.
#pragma once

#include "detectors/detector.h"

namespace nbpc {

struct Moments {
  ComplexVec mean;
  Vec variance;
};

// Of the point on an edge, from its labels' logarithms. `weights` is room for one vector for each label.
NBPC_INLINE Moments moments(const Graph& graph, int edge, const Vec* logs, Vec* weights) {
  const Vec top =
      fold<0>(graph.order, [&](int label) { return logs[label]; }, [](Vec a, Vec b) { return max(a, b); });
  Vec sum{}, variance{};
  ComplexVec mean{};
  for (int label = 0; label < graph.order; ++label) {
    sum += weights[label] = exp(logs[label] - top);
    mean = mean + splat(graph.point(edge, label)) * weights[label];
  }
  const Vec scale = 1 / sum;
  mean = mean * scale;
  for (int label = 0; label < graph.order; ++label)
    variance += weights[label] * norm(splat(graph.point(edge, label)) - mean);
  return {mean, variance * scale};
}

}  // namespace nbpc
