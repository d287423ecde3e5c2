// The encoder of long LDPC codes. codes/ldpc/encoder.py explains its steps and makes its table.
#pragma once

#include "../../buffers.h"

namespace nbpc {

class SparseEncoder {
 public:
  explicit SparseEncoder(const Tensor<int32_t>& table)
      : k(header(table, 0, 1, 1 << 16)),
        length(header(table, 1, 1, 1 << 16)),
        cells(header(table, 2, length, 1 << 18)),
        gap_(header(table, 3, 0, (cells - length) / 2)),
        first_(header(table, 4, 0, 1 << 27)),
        second_(header(table, 5, 0, 1 << 27)),
        gap_words_((gap_ + 31) / 32),
        places_(&table[kHeader]) {
    const int64_t indices = k + 2 * (int64_t{first_} + second_);
    require(table.shape[0] == kHeader + indices + int64_t{gap_} * gap_words_, kDamaged);
    for (int64_t at = 0; at < indices; ++at) setting(places_[at], 0, cells - 1, kDamaged);
  }

  // Leaves the codeword in the first of `cells` bytes, a bit in each.
  template <class Payload>
  void encode(Payload payload_bit, uint8_t* bits) const {
    std::fill_n(bits, cells, 0);
    for (int bit = 0; bit < k; ++bit) bits[places_[bit]] = payload_bit(bit);
    const int32_t* second = add(places_ + k, first_, bits);
    const int32_t* row = second + 2 * second_;
    std::vector<uint32_t> solved(gap_words_);
    for (int bit = 0; bit < gap_; ++bit, row += gap_words_) {
      if (!bits[length + bit]) continue;
      for (int word = 0; word < gap_words_; ++word) solved[word] ^= row[word];
    }
    for (int bit = 0; bit < gap_; ++bit) bits[length + gap_ + bit] = solved[bit / 32] >> bit % 32 & 1;
    add(second, second_, bits);
  }

  const int k, length, cells;

 private:
  static constexpr int kHeader = 6;
  static constexpr const char* kDamaged = "the encoder's table is damaged";

  static int header(const Tensor<int32_t>& table, int at, int low, int high) {
    require(table.shape[0] >= kHeader && table.shape[1] == 1, kDamaged);
    return setting(table[at], low, high, kDamaged);
  }

  // Returns the end of the pairs of target and source.
  static const int32_t* add(const int32_t* pairs, int count, uint8_t* bits) {
    for (; count > 0; --count, pairs += 2) bits[pairs[0]] ^= bits[pairs[1]];
    return pairs;
  }

  const int gap_, first_, second_, gap_words_;
  const int32_t* const places_;  // then the two lists of additions, and the rows of the inverse
};

}  // namespace nbpc
