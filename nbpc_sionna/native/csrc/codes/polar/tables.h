// The tables of a polar code, checked, and its transform.
#pragma once

#include "../../buffers.h"
#include "../../messages.h"

namespace nbpc {

// What a subtree holds. A leaf is kFrozen, kInformation or kLazy (information, but paths do not split).
enum Kind : uint8_t { kFrozen, kInformation, kLazy, kMixed };

// A word is one symbol per lane. One shorter than a vector repeats through it.
class PolarTables {
 public:
  static constexpr int kMaxSymbols = 1 << 14;

  PolarTables(Buffers& operands, int k)
      : PolarTables(
            Tables{operands.next<int32_t>("times_gamma", {kAny}), operands.next<int32_t>("kinds", {kAny}),
                   operands.next<int32_t>("checks", {kAny, kAny})},
            k) {}

  const int q, bits, size, levels, blocks;
  const int payload_bits;
  int check_bits = 0;
  int32_t times_gamma[kMaxValues] = {}, over_gamma[kMaxValues] = {}, identity[kMaxValues] = {};
  std::vector<Kind> kinds;  // of the nodes in heap order: the root is 1, and leaf i is size + i
  std::vector<int> info_positions;
  IntVecs checks;  // [block][bit]: what that bit of a codeword adds to the syndrome; bit 0 is the lowest

  template <int Q = 0>
  NBPC_INLINE Ints multiply_by_gamma(Ints x) const {
    if (Q == 2) return x;
    if (known_or<Q>(q) <= kLanes) {
      Ints table;
      std::memcpy(&table, times_gamma, sizeof table);
      return permute(table, x);
    }
    Ints product{};
    for (int bit = 1; bit < q; bit *= 2) product ^= ((x & bit) != 0) & times_gamma[bit];
    return product;
  }

  // The Kronecker transform, which is its own inverse.
  void transform(Ints* word) const {
    for (int half = 1; half < std::min(size, kLanes); half *= 2) {
      const Ints upper = (lane_numbers() & half) == 0;
      for (int block = 0; block < blocks; ++block) {
        word[block] ^= upper & multiply_by_gamma(swap_lanes(word[block], half));
      }
    }
    for (int half = 1; half < blocks; half *= 2) {
      for (int block = 0; block < blocks; ++block) {
        if (!(block & half)) word[block] ^= multiply_by_gamma(word[block + half]);
      }
    }
  }

  // Overwrites the codeword.
  void read_payload(Ints* word, float* payload) const {
    transform(word);
    const int32_t* inputs = reinterpret_cast<const int32_t*>(word);
    for (int index = 0, written = 0; written < payload_bits; ++index) {
      const int32_t symbol = inputs[info_positions[index]];
      for (int bit = bits - 1; bit >= 0 && written < payload_bits; --bit) {
        payload[written++] = static_cast<float>((symbol >> bit) & 1);
      }
    }
  }

 private:
  struct Tables {
    Tensor<int32_t> times_gamma, kinds, checks;
  };

  PolarTables(const Tables& tables, int k)
      : q(tables.times_gamma.length(0, 2, kMaxValues, "q must be between 2 and 256")),
        bits(log2_of(q)),
        size(tables.kinds.length(0, 2, kMaxSymbols, "the code is too short or too long")),
        levels(log2_of(size)),
        blocks(blocks_for(size)),
        payload_bits(setting(k, 1, size * bits, "the payload does not fit the code")),
        kinds(2 * size),
        checks(blocks * bits) {
    require(is_power_of_two(q) && is_power_of_two(size), "q and the code length must be powers of two");
    require(tables.checks.shape == std::vector<int64_t>{size, bits}, "checks has the wrong shape");
    for (int value = 0; value < q; ++value) {
      times_gamma[value] = setting(tables.times_gamma[value], 0, q - 1, "times_gamma leaves the field");
      over_gamma[times_gamma[value]] = identity[value] = value;
    }
    for (int leaf = 0; leaf < size; ++leaf) {
      kinds[size + leaf] =
          static_cast<Kind>(setting(tables.kinds[leaf], kFrozen, kLazy, "unknown kind of input"));
      if (kinds[size + leaf] != kFrozen) info_positions.push_back(leaf);
    }
    check_bits = setting(static_cast<int>(info_positions.size()) * bits - k, 0, 31,
                         "payload and check bits must fill the information positions");
    for (int node = size - 1; node > 0; --node) {
      const auto [low, high] = std::minmax(kinds[2 * node], kinds[2 * node + 1]);
      kinds[node] = low == high ? low : low == kInformation && high == kLazy ? kInformation : kMixed;
    }
    for (int lane = 0; lane < blocks * kLanes; ++lane) {
      for (int bit = 0; bit < bits; ++bit) {
        checks[lane / kLanes * bits + bit][lane % kLanes] =
            tables.checks[lane % size * bits + bits - 1 - bit];
      }
    }
  }
};

}  // namespace nbpc
