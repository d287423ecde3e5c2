// The parity checks of an LDPC code, checked and laid out for vectors.
#pragma once

#include "../linear.h"

namespace nbpc {

// Lanes run over checks on one side and over variables on the other. A slot holds one edge of each node of a
// block. A message is `depth` vectors: one LLR, or one logarithm per value. A node with fewer edges than its
// block reads a spare message, which follows the real ones.
class TannerGraph {
 public:
  static constexpr int kMaxDegree = 100;

  struct Side {
    std::vector<int> first_slot;  // of each block, and the end
    IntVecs sources;              // [slot][value]: where the other side keeps that value, in floats

    int slots() const { return first_slot.back(); }
  };

  // Reads the field's products, and the edges as rows of check, variable and coefficient.
  TannerGraph(Buffers& operands, const DecoderSettings& settings)
      : q(settings.q),
        depth(q == 2 ? 1 : q),
        products_(operands.next<int32_t>("products", {q, q})),
        rows_(read_rows(operands.next<int32_t>("edges", {kAny, 3}), settings.size)),
        checks(make_side(check_degrees(), settings.blocks)),
        variables(make_side(variable_degrees(settings.size), checks.slots())) {
    std::vector<int> used(settings.size);
    for (int check = 0; check < static_cast<int>(rows_.size()); ++check) {
      int slot = checks.first_slot[check / kLanes];
      for (const auto [variable, coefficient] : rows_[check]) {
        const int block = variable / kLanes, its_slot = variables.first_slot[block] + used[variable]++;
        for (int value = 0; value < depth; ++value) {
          const int at_check = slot * depth + (depth == 1 ? 0 : products_[coefficient * q + value]);
          checks.sources[at_check][check % kLanes] = (block * depth + value) * kLanes + variable % kLanes;
          variables.sources[its_slot * depth + value][variable % kLanes] = at_check * kLanes + check % kLanes;
        }
        ++slot;
      }
    }
  }

  bool satisfied_by(const Ints* word) const {
    const int32_t* symbols = reinterpret_cast<const int32_t*>(word);
    for (const auto& row : rows_) {
      int32_t sum = 0;
      for (const auto [variable, coefficient] : row) sum ^= products_[coefficient * q + symbols[variable]];
      if (sum) return false;
    }
    return true;
  }

  const int q, depth;

 private:
  struct Edge {
    int variable, coefficient;
  };
  using Rows = std::vector<std::vector<Edge>>;

  Rows read_rows(const Tensor<int32_t>& edges, int size) const {
    for (int at = 0; at < q * q; ++at) setting(products_[at], 0, q - 1, "a product leaves the field");
    Rows rows;
    for (int edge = 0, count = edges.length(0, 1, 1 << 20, "too few or too many edges"); edge < count;
         ++edge) {
      const size_t check = setting(edges[3 * edge], 0, count + size, "a check's number is too large");
      rows.resize(std::max(rows.size(), check + 1));
      rows[check].reserve(8);  // each call builds the graph, and growing from 1 would take half of that time
      rows[check].push_back({setting(edges[3 * edge + 1], 0, size - 1, "an edge leaves the code"),
                             setting(edges[3 * edge + 2], 1, q - 1, "a coefficient leaves the field")});
    }
    return rows;
  }

  std::vector<int> check_degrees() const {
    std::vector<int> degrees;
    for (const auto& row : rows_) degrees.push_back(static_cast<int>(row.size()));
    return degrees;
  }

  std::vector<int> variable_degrees(int size) const {
    std::vector<int> degrees(size);
    for (const auto& row : rows_) {
      for (const Edge edge : row) ++degrees[edge.variable];
    }
    return degrees;
  }

  Side make_side(const std::vector<int>& degrees, int spare) const {
    std::vector<int> first_slot{0};
    for (size_t node = 0; node < degrees.size(); node += kLanes) {
      const int most = *std::max_element(degrees.begin() + node,
                                         degrees.begin() + std::min(node + kLanes, degrees.size()));
      first_slot.push_back(first_slot.back() +
                           setting(most, 0, kMaxDegree, "a node has more than 100 edges"));
    }
    const int vectors = first_slot.back() * depth;
    require(vectors <= (1 << 24) / kLanes, "the code takes too much memory");
    Side side{first_slot, IntVecs(vectors)};
    for (int at = 0; at < vectors; ++at) side.sources[at] = splat((spare * depth + at % depth) * kLanes);
    return side;
  }

  const Tensor<int32_t> products_;
  const Rows rows_;

 public:
  const Side checks, variables;
};

}  // namespace nbpc
