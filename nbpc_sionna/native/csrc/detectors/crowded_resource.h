// Renews the messages on all edges of a resource in one pass over its combinations of labels.
#pragma once

#include "../buffers.h"
#include "../messages.h"

namespace nbpc {

// The edges are cut into a head and a tail, whose joint labels number the rows and the columns of the
// likelihoods. Summing along both leaves two small problems. Edge by edge, each would need a whole pass.
template <class S>
class CrowdedResource {
 public:
  static int head_edges(int degree) { return (degree + 1) / 2; }

  // With fewer combinations the passes are too short to matter.
  static bool suits(int order, int degree) { return degree > 1 && log2_of(order) * degree >= 8; }

  CrowdedResource(int order, int max_degree)
      : order_(order),
        row_weights_(combinations(head_edges(max_degree))),
        row_sums_(combinations(head_edges(max_degree))),
        column_weights_(combinations(max_degree / 2)),
        column_sums_(combinations(max_degree / 2)) {}

  int combinations(int edges) const { return 1 << (log2_of(order_) * edges); }

  // `messages` in the arithmetic S and the resulting `logs` are [edge][label].
  template <class Likelihood>
  NBPC_NOINLINE void update(int degree, const Vec* messages, Vec* logs, Likelihood likelihood) {
    const int head = head_edges(degree), tail = degree - head;
    const int rows = combinations(head), columns = combinations(tail);
    Vec *row_sums = row_sums_, *column_sums = column_sums_;
    Vec *row_weights = row_weights_, *column_weights = column_weights_;
    join_pieces<S>(row_weights, messages, head, order_);
    join_pieces<S>(column_weights, messages + head * order_, tail, order_);
    for (int column = 0; column < columns; ++column) column_sums[column] = splat(S::kZero);
    for (int row = 0; row < rows; row += kTile) {
      Vec sums[kTile];
      for_values<kTile>(0, [&](int i) NBPC_LAMBDA { sums[i] = splat(S::kZero); });
      for (int column = 0; column < columns; ++column) {
        Vec sum = column_sums[column];
        for_values<kTile>(0, [&](int i) NBPC_LAMBDA {
          const Vec entry = likelihood(row + i, column);
          sums[i] = S::plus(sums[i], S::times(entry, column_weights[column]));
          sum = S::plus(sum, S::times(entry, row_weights[row + i]));
        });
        column_sums[column] = sum;
      }
      for_values<kTile>(0, [&](int i) NBPC_LAMBDA { row_sums[row + i] = sums[i]; });
    }
    split_into_pieces<S>(logs, row_sums, messages, head, order_);
    split_into_pieces<S>(logs + head * order_, column_sums, messages + head * order_, tail, order_);
  }

 private:
  static constexpr int kTile = 4;

  const int order_;
  Vecs row_weights_, row_sums_, column_weights_, column_sums_;
};

}  // namespace nbpc
