// Renews the messages on all edges of a resource in one pass over its combinations of projections.
#pragma once

#include "../complex_vec.h"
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

  // `messages` in the arithmetic S and the resulting `logs` are [edge][value]. The likelihoods are those of a
  // `table` if there is one. Otherwise they are logarithms, of `residuals` by row and then by column that add
  // up.
  NBPC_NOINLINE void update(int values, int degree, const Vec* messages, Vec* logs, const Vec* table,
                            const ComplexVec* residuals) {
    const int head = head_edges(degree), tail = degree - head;
    const int rows = 1 << (log2_of(values) * head), columns = 1 << (log2_of(values) * tail);
    for (int part = 0; part < 2; ++part)
      join_pieces<S>(part ? column_weights_ : row_weights_, messages + part * head * values,
                     part ? tail : head, values);
    if (table) {
      sum_both_ways(rows, columns,
                    [=](int64_t row, int64_t column) NBPC_LAMBDA { return table[row * columns + column]; });
    } else if constexpr (std::is_same_v<S, MaxLog>) {
      sum_both_ways(rows, columns,
                    [=, by_column = residuals + rows](int64_t row, int64_t column) NBPC_LAMBDA {
                      const ComplexVec noise = residuals[row] + by_column[column];
                      return -(noise.re * noise.re) - noise.im * noise.im;
                    });
    }
    for (int part = 0; part < 2; ++part) {
      const int first = part * head * values;
      split_into_pieces<S>(logs + first, part ? column_sums_ : row_sums_, messages + first,
                           part ? tail : head, values);
    }
  }

 private:
  static constexpr int kTile = 4;

  template <class Likelihood>
  NBPC_INLINE void sum_both_ways(int64_t rows, int64_t columns, Likelihood likelihood) {
    Vec *row_sums = row_sums_, *column_sums = column_sums_;
    const Vec *row_weights = row_weights_, *column_weights = column_weights_;
    for (int64_t column = 0; column < columns; ++column) column_sums[column] = splat(S::kZero);
    for (int64_t row = 0; row < rows; row += kTile) {
      Vec sums[kTile], weights[kTile];
      for_values<kTile>(
          0, [&](int i) NBPC_LAMBDA { sums[i] = splat(S::kZero), weights[i] = row_weights[row + i]; });
      for (int64_t column = 0; column < columns; ++column) {
        Vec sum = column_sums[column];
        for_values<kTile>(0, [&](int i) NBPC_LAMBDA {
          const Vec entry = pinned(likelihood(row + i, column));
          sums[i] = UpToOne<S>::plus(sums[i], S::times(entry, column_weights[column]));
          sum = UpToOne<S>::plus(sum, S::times(entry, weights[i]));
        });
        column_sums[column] = sum;
      }
      for_values<kTile>(0, [&](int i) NBPC_LAMBDA { row_sums[row + i] = sums[i]; });
    }
  }

  Vecs row_weights_, row_sums_, column_weights_, column_sums_;
};

}  // namespace nbpc
