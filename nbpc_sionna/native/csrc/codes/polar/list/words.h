// The words of a list's paths, packed, and the scale on which the list decoder sees their symbols.
#pragma once

#include "../tables.h"

namespace nbpc {

// The bits that a packed symbol takes: a power of two, so that none straddles two chunks.
constexpr int field_for(int q) { return q <= 2 ? 1 : q <= 4 ? 2 : q <= 16 ? 4 : 8; }
constexpr int chunks_for(int bits) { return (bits + 31) >> 5; }

// Words are [chunk][group]: a lane is a path, and holds 32 bits of its word, the first symbol lowest.
//
// Symbol j of the code, input or output, is scaled by gamma to the number of ones in j. That makes the
// transform plain XOR, and takes all multiplications in the field out of the tree.
class ListWords {
 public:
  __attribute__((cold)) ListWords(const PolarTables& code, int groups)
      : code_(code),
        groups_(groups),
        field_(field_for(code.q)),
        chunks_(chunks_for(code.size * field_)),
        words_(chunks_ * groups),
        powers_(kPowers * code.q),
        inverse_powers_(kPowers * code.q),
        unscaling_(chunks_ * code.bits) {
    for (int at = 0; at < kPowers * code.q; ++at) {
      powers_[at] = at < code.q ? at : code.times_gamma[powers_[at - code.q]];
      inverse_powers_[at] = at < code.q ? at : code.over_gamma[inverse_powers_[at - code.q]];
    }
    for (int position = 0; position < code.size; ++position) {
      for (int bit = 0; bit < code.bits; ++bit) {
        unscaling_[position * field_ / 32 * code.bits + bit] |= uint32_t(unscale(position)[1 << bit])
                                                                << position * field_ % 32;
      }
    }
    checks_ = for_scaled_bits(code.checks);
    for (const IntVecs& feeds : code.feeds) feeds_.push_back(for_scaled_bits(feeds));
  }

  Ints* all() const { return words_; }

  // Both are [value].
  const int32_t* scale(int position) const { return &powers_[__builtin_popcount(position) * code_.q]; }
  const int32_t* unscale(int position) const {
    return &inverse_powers_[__builtin_popcount(position) * code_.q];
  }

  // Messages [value] about the positions of one block, as messages about their scaled symbols.
  template <int Q>
  NBPC_INLINE void scale_block(const Vec* input, int block, Vec* out) const {
    constexpr int kMostOnes = __builtin_ctz(kLanes);
    const int q = known_or<Q>(code_.q);
    const int32_t* from = unscale(block);
    Ints ones{};
    for_values<kMostOnes>(0, [&](int bit) NBPC_LAMBDA { ones += (lane_numbers() >> bit) & 1; });
    for (int value = 0; value < q; ++value) {
      Vec message = input[from[value]];
      for_values<kMostOnes>(0, [&](int fewer) NBPC_LAMBDA {
        message = ones == fewer + 1 ? input[from[(fewer + 1) * q + value]] : message;
      });
      out[value] = message;
    }
  }

  // Adds the scaled word of a node to the states of the pre-transform.
  void feed(int first, int level, const Ints* word, Ints* states) const {
    add_entries(&feeds_[level][first * field_], field_ << level, word, states);
  }

  // Ends a decoding: adds up the syndromes, and takes the scale off the words.
  void finish(Ints* syndromes) {
    std::fill_n(syndromes, groups_, Ints{});
    add_entries(checks_.data(), code_.size * field_, words_, syndromes);
    if (code_.q == 2) return;
    const uint32_t lowest_bits = ~0u / ((1u << field_) - 1);
    for (int chunk = 0; chunk < chunks_; ++chunk) {
      for (Ints* word = words_ + chunk * groups_; word < words_ + (chunk + 1) * groups_; ++word) {
        Unsigned rest = (Unsigned)*word, plain{};
        for (int bit = 0; bit < code_.bits; ++bit, rest >>= 1) {
          const Unsigned set = rest & lowest_bits;
          plain ^= ((set << field_) - set) & unscaling_[chunk * code_.bits + bit];
        }
        *word = (Ints)plain;
      }
    }
  }

  // A function from a block of positions and a path to its symbols there, one per lane.
  NBPC_INLINE auto reader() const {
    const int stride = groups_ * kLanes, block_bits = kLanes * field_, mask = code_.q - 1;
    const int spanned = std::min(chunks_, chunks_for(block_bits));
    const Ints places = (lane_numbers() & (code_.size - 1)) << log2_of(field_);
    return [=, words = words_.scalars()](int block, int path) NBPC_LAMBDA {
      const int32_t* first = words + (block * block_bits >> 5) * stride + path;
      Ints packed = splat(*first >> (block * block_bits & 31));
      for (int chunk = 1; chunk < spanned; ++chunk)
        packed = places >> 5 == chunk ? splat(first[chunk * stride]) : packed;
      return (packed >> (places & 31)) & mask;
    };
  }

 private:
  static constexpr int kPowers = __builtin_ctz(PolarTables::kMaxSymbols) + 1;

  // From [block][bit] of the plain symbols to one entry for each bit of a packed, scaled word.
  std::vector<int32_t> for_scaled_bits(const IntVecs& table) const {
    std::vector<int32_t> entries(code_.size * field_);
    for (int position = 0; position < code_.size; ++position) {
      const Ints* plain = table + position / kLanes * code_.bits;
      for (int bit = 0; bit < code_.bits; ++bit) {
        for (int rest = unscale(position)[1 << bit]; rest; rest &= rest - 1) {
          entries[position * field_ + bit] ^= plain[__builtin_ctz(rest)][position % kLanes];
        }
      }
    }
    return entries;
  }

  // XORs into each path's sum the entries at the set bits of its word.
  NBPC_NOINLINE void add_entries(const int32_t* entries, int bits, const Ints* word, Ints* sums) const {
    const int in_chunk = std::min(bits, 32);
    for (int group = 0; group < groups_; ++group) {
      Ints sum = sums[group];
      for (int chunk = 0; chunk < chunks_for(bits); ++chunk) {
        Unsigned rest = (Unsigned)word[chunk * groups_ + group] << (32 - in_chunk);
        _Pragma("GCC unroll 4") for (int bit = in_chunk - 1; bit >= 0; --bit, rest += rest) {
          sum ^= ((Ints)rest >> 31) & entries[chunk * 32 + bit];
        }
      }
      sums[group] = sum;
    }
  }

  const PolarTables& code_;
  const int groups_, field_, chunks_;
  IntVecs words_;
  std::vector<int32_t> powers_, inverse_powers_;  // [exponent][value]
  std::vector<uint32_t> unscaling_;  // [chunk][bit]: the plain symbols that have that bit alone when scaled
  std::vector<int32_t> checks_;
  std::vector<std::vector<int32_t>> feeds_;  // per level
};

}  // namespace nbpc
