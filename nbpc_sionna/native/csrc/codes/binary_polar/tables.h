// The tables of a binary polar code, checked, and the operations that its decoders share.
#pragma once

#include "../linear.h"

namespace nbpc {

class BinaryPolar {
 public:
  // Reads one row per information bit, ascending: its position, and the CRC checks that it takes part in.
  BinaryPolar(Buffers& operands, const DecoderSettings& settings) : size(settings.size), before_(size + 1) {
    require(settings.q == 2, "the decoder does not serve this field");
    require(size >= 2 && is_power_of_two(size), "the code length must be a power of two");
    const auto rows = operands.next<int32_t>("information bits", {kAny, 2});
    for (int index = 0, count = rows.length(0, 1, size, "too few or too many information bits");
         index < count; ++index) {
      positions.push_back(setting(rows[2 * index], index ? positions.back() + 1 : 0, size - 1,
                                  "positions must ascend within the code"));
      checks.push_back(rows[2 * index + 1]);
      before_[positions.back() + 1] = 1;
    }
    for (int position = 0; position < size; ++position) before_[position + 1] += before_[position];
    complete.resize(checks.size());
    for (int32_t index = static_cast<int>(checks.size()) - 1, open = 0; index >= 0; open |= checks[index--])
      complete[index] = ~open;
  }

  int information_in(int first, int count) const { return before_[first + count] - before_[first]; }

  const int size;
  std::vector<int> positions;
  std::vector<int32_t> checks, complete;  // `complete`: the checks that no later bit takes part in

 private:
  std::vector<int> before_;
};

// The Kronecker transform of `size` bits, which is its own inverse.
inline void transform(Ints* word, int size) {
  const int blocks = blocks_for(size);
  for (int half = 1; half < std::min(size, kLanes); half *= 2) {
    for (int block = 0; block < blocks; ++block)
      word[block] ^= ((lane_numbers() & half) == 0) & swap_lanes(word[block], half);
  }
  for (int half = 1; half < blocks; half *= 2) {
    for (int block = 0; block < blocks; ++block) {
      if (!(block & half)) word[block] ^= word[block + half];
    }
  }
}

// The LLR of the sum of two bits.
template <bool Exact>
NBPC_INLINE Vec box_plus(Vec a, Vec b) {
  const Vec x = magnitude(a), y = magnitude(b);
  Vec least = min(x, y);
  if constexpr (Exact) least = max(least + log((1 + exp(-x - y)) / (1 + exp(-magnitude(x - y)))), Vec{});
  return flipped(least, sign_of(a) ^ sign_of(b));
}

}  // namespace nbpc
