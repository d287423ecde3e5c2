// Renews the messages on all edges of a resource in one pass over its combinations of projections.
#pragma once

#include "../buffers.h"
#include "../messages.h"

namespace nbpc {

// The edges are cut into a head and a tail, whose joint values number the rows and the columns of the
// likelihoods. Summing along both leaves two small problems. Edge by edge, each would need a whole pass.
template <class S>
class CrowdedResource {
 public:
  static int head_edges(int degree) { return (degree + 1) / 2; }

  // 0 for a resource that does not suit. With fewer than 2^8 combinations the passes are too short to matter.
  static int rows_for(int values, int degree) {
    if (degree < 2 || !is_power_of_two(values) || log2_of(values) * degree < 8) return 0;
    const int rows = 1 << (log2_of(values) * head_edges(degree));
    return rows / values <= kMaxValues / 2 ? rows : 0;  // the most that split_into_pieces takes
  }

  explicit CrowdedResource(int most_rows)
      : row_weights_(most_rows), row_sums_(most_rows), column_weights_(most_rows), column_sums_(most_rows) {}

  // `messages` in the arithmetic S and the resulting `logs` are [edge][value].
  template <class Likelihood>
  NBPC_NOINLINE void update(int values, int degree, const Vec* messages, Vec* logs, Likelihood likelihood) {
    const int head = head_edges(degree), tail = degree - head;
    const int rows = 1 << (log2_of(values) * head), columns = 1 << (log2_of(values) * tail);
    Vec *row_sums = row_sums_, *column_sums = column_sums_;
    Vec *row_weights = row_weights_, *column_weights = column_weights_;
    join_pieces<S>(row_weights, messages, head, values);
    join_pieces<S>(column_weights, messages + head * values, tail, values);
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
    split_into_pieces<S>(logs, row_sums, messages, head, values);
    split_into_pieces<S>(logs + head * values, column_sums, messages + head * values, tail, values);
  }

 private:
  static constexpr int kTile = 4;

  Vecs row_weights_, row_sums_, column_weights_, column_sums_;
};

}  // namespace nbpc
