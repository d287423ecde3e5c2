// The tables of a polar code, checked, and its transform.
#pragma once

#include "../../buffers.h"
#include "../../messages.h"

namespace nbpc {

// What a subtree holds. kLazy is information at which paths do not split. Only a pre-transformed code has
// leaves that are kMixed.
enum Kind : uint8_t { kFrozen, kInformation, kLazy, kMixed };

// One bit of an input of the transform. codes/polar/pretransform.py explains the fields.
struct InputBit {
  int32_t basis, feed, tap;
};

// A word is one symbol per lane. One shorter than a vector repeats through it.
class PolarTables {
 public:
  static constexpr int kMaxSymbols = 1 << 14;

  PolarTables(Buffers& operands, int k, bool pretransformed, int known_from = kMaxSymbols)
      : PolarTables(
            Tables{operands.next<int32_t>("times_gamma", {kAny}), operands.next<int32_t>("kinds", {kAny}),
                   operands.next<int32_t>("checks", {kAny, kAny})},
            operands, k, pretransformed, known_from) {}

  const int q, bits, size, levels, blocks;
  const int payload_bits;
  const bool pretransformed;
  const int known_from;  // the inputs from here on are shortened
  int check_bits = 0;
  int32_t times_gamma[kMaxValues] = {}, over_gamma[kMaxValues] = {}, identity[kMaxValues] = {};
  std::vector<Kind> kinds;       // of the nodes in heap order: the root is 1, and leaf i is size + i
  std::vector<Kind> soft_kinds;  // the same for a decoder that takes dynamic bits as unknown
  std::vector<InputBit> inputs;  // [position][bit]; bit 0 is the lowest
  int last_dynamic = -1;         // position
  IntVecs checks;                // [block][bit]: what that bit of a codeword adds to the syndrome
  std::vector<IntVecs> feeds;    // per level, the same for the state and the codewords of that level's nodes

  // What is left of a value once its data bits are taken away: the frozen part of an input.
  int frozen_part(int position, int value) const {
    int part = value;
    for (int bit = 0; bit < bits; ++bit) part ^= inputs[position * bits + bit].basis & -((value >> bit) & 1);
    return part;
  }

  template <class T>
  NBPC_INLINE T dynamic_part(int position, T state) const {
    T part{};
    for (int bit = 0; bit < bits; ++bit) {
      const int tap = inputs[position * bits + bit].tap;
      if (tap >= 0) part |= ((state >> tap) & 1) << bit;
    }
    return part;
  }

  // [value], at a leaf that is kMixed.
  const uint8_t* frozen_parts(int position) const { return &frozen_parts_[position * q]; }

  int frozen_bits(int position) const {
    const InputBit* first = &inputs[position * bits];
    return static_cast<int>(std::count_if(first, first + bits, [](InputBit bit) { return !bit.basis; }));
  }

  template <int Q = 0>
  NBPC_INLINE Ints multiply_by_gamma(Ints x) const {
    if (Q == 2) return x;
    if (known_or<Q>(q) <= kLanes) return permute(load<Ints>(times_gamma), x);
    if (known_or<Q>(q) == 2 * kLanes) return (Ints)permute(load(times_gamma), load(times_gamma + kLanes), x);
    Ints product{};
    for (int bit = 1; bit < q; bit *= 2) product ^= ((x & bit) != 0) & times_gamma[bit];
    return product;
  }

  // The Kronecker transform, which is its own inverse.
  void transform(Ints* word) const { q == 2 ? transform_in<2>(word) : transform_in<0>(word); }

  // Overwrites the codeword.
  void read_payload(Ints* word, float* payload) const {
    if (!pretransformed) transform(word);
    const int32_t* symbols = reinterpret_cast<const int32_t*>(word);
    const int *positions = data_positions_.data(), *shifts = data_shifts_.data();
    for (int index = 0, count = payload_bits; index < count; ++index) {
      static constexpr float kBits[] = {0, 1};  // quicker than a conversion
      payload[index] = kBits[(symbols[positions[index]] >> shifts[index]) & 1];
    }
  }

  // From the payload and the check bits, of a code without a pre-transform.
  void encode(const int32_t* data, Ints* word) const {
    int32_t* symbols = reinterpret_cast<int32_t*>(word);
    std::fill_n(symbols, blocks * kLanes, 0);
    for (size_t index = 0; index < data_positions_.size(); ++index)
      symbols[data_positions_[index]] |= data[index] << data_shifts_[index];
    transform(word);
  }

 private:
  struct Tables {
    Tensor<int32_t> times_gamma, kinds, checks;
  };

  PolarTables(const Tables& tables, Buffers& operands, int k, bool pretransformed, int known_from)
      : q(tables.times_gamma.length(0, 2, kMaxValues, "q must be between 2 and 256")),
        bits(log2_of(q)),
        size(tables.kinds.length(0, 2, kMaxSymbols, "the code is too short or too long")),
        levels(log2_of(size)),
        blocks(blocks_for(size)),
        payload_bits(setting(k, 1, size * bits, "the payload does not fit the code")),
        pretransformed(pretransformed),
        known_from(std::min(known_from, size)),
        kinds(2 * size),
        inputs(size * bits),
        checks(blocks * bits) {
    require(is_power_of_two(q) && is_power_of_two(size), "q and the code length must be powers of two");
    require(tables.checks.shape == std::vector<int64_t>{size, bits}, "checks has the wrong shape");
    for (int value = 0; value < q; ++value) {
      times_gamma[value] = setting(tables.times_gamma[value], 0, q - 1, "times_gamma leaves the field");
      over_gamma[times_gamma[value]] = identity[value] = value;
    }
    // Otherwise messages would not keep their sums, which the decoders rely on.
    for (int value = 0; value < q; ++value)
      require(times_gamma[over_gamma[value]] == value, "times_gamma is no permutation");
    for (int leaf = 0; leaf < size; ++leaf) {
      const Kind kind = kinds[size + leaf] = static_cast<Kind>(
          setting(tables.kinds[leaf], kFrozen, pretransformed ? kMixed : kLazy, "unknown kind of input"));
      for (int bit = 0; bit < bits; ++bit) inputs[leaf * bits + bit] = {(kind != kFrozen) << bit, 0, -1};
    }
    soft_kinds = kinds;
    if (pretransformed) read_pretransform(operands.next<int32_t>("pretransform", {size, bits, 3}));
    for (int leaf = 0; leaf < size; ++leaf) {
      for (int bit = bits - 1; bit >= 0; --bit) {
        if (!inputs[leaf * bits + bit].basis) continue;
        data_positions_.push_back(leaf), data_shifts_.push_back(bit);
      }
    }
    check_bits = setting(static_cast<int>(data_positions_.size()) - k, 0, 31,
                         "payload and check bits must fill the information positions");
    if (pretransformed) {  // which is systematic
      const Tensor<int32_t> places = operands.next<int32_t>("payload_places", {k});
      for (int index = 0; index < k; ++index) {
        const int place =
            setting(places[index], 0, size * bits - 1, "a payload bit lies outside the codeword");
        data_positions_[index] = place / bits, data_shifts_[index] = bits - 1 - place % bits;
      }
    }
    classify_subtrees(kinds), classify_subtrees(soft_kinds);
    across_positions(checks, [&](int leaf, int bit) { return tables.checks[leaf * bits + bits - 1 - bit]; });
  }

  template <int Q>
  void transform_in(Ints* word) const {
    const int count = blocks, length = size;
    for (int block = 0; block < count; ++block) {
      Ints symbols = word[block];
      for_values<__builtin_ctz(kLanes)>(0, [&](int level) NBPC_LAMBDA {
        const Ints upper = (lane_numbers() & (1 << level)) == 0;
        if (1 << level < length) symbols ^= upper & multiply_by_gamma<Q>(swap_lanes(symbols, 1 << level));
      });
      word[block] = symbols;
    }
    for (int half = 1; half < count; half *= 2) {
      for (int pair = 0; pair < count / 2; ++pair) {
        Ints* upper = word + pair + (pair & -half);
        *upper ^= multiply_by_gamma<Q>(upper[half]);
      }
    }
  }

  void read_pretransform(const Tensor<int32_t>& rules) {
    frozen_parts_.resize(size * q);
    std::vector<int32_t> feed(size * bits);
    for (int leaf = 0; leaf < size; ++leaf) {
      int data = 0, dynamic = 0;
      for (int bit = 0; bit < bits; ++bit) {
        const int32_t* rule = &rules[(leaf * bits + bits - 1 - bit) * 3];
        InputBit& input = inputs[leaf * bits + bit];
        input.feed = feed[leaf * bits + bit] = rule[1];
        if (kinds[size + leaf] != kMixed) continue;
        input.basis = setting(rule[0], 0, q - 1, "a basis leaves the field");
        input.tap = input.basis ? -1 : setting(rule[2], -1, 31, "a tap leaves the state");
        data |= (input.basis != 0) << bit, dynamic |= (input.tap >= 0) << bit;
      }
      if (kinds[size + leaf] != kMixed) continue;
      if (dynamic) last_dynamic = leaf;
      if ((data | dynamic) == q - 1) soft_kinds[size + leaf] = kInformation;
      for (int value = 0; value < q; ++value) frozen_parts_[leaf * q + value] = frozen_part(leaf, value);
    }
    // A node's inputs are the transform of its codeword, so the feeds go through the transpose.
    for (int half = 1; half <= size; half *= 2) {
      across_positions(feeds.emplace_back(blocks * bits),
                       [&](int leaf, int bit) { return feed[leaf * bits + bit]; });
      for (int leaf = 0; leaf < size; ++leaf) {
        for (int bit = 0; (leaf & half) && bit < bits; ++bit) {
          for (int upper = 0; upper < bits; ++upper)
            feed[leaf * bits + bit] ^=
                feed[(leaf - half) * bits + upper] & -((times_gamma[1 << bit] >> upper) & 1);
        }
      }
    }
  }

  void classify_subtrees(std::vector<Kind>& nodes) const {
    for (int node = size - 1; node > 0; --node) {
      const auto [low, high] = std::minmax(nodes[2 * node], nodes[2 * node + 1]);
      nodes[node] = low == high ? low : low == kInformation && high == kLazy ? kInformation : kMixed;
    }
  }

  template <class Entry>
  void across_positions(IntVecs& table, Entry entry) const {
    for (int lane = 0; lane < blocks * kLanes; ++lane) {
      for (int bit = 0; bit < bits; ++bit)
        table[lane / kLanes * bits + bit][lane % kLanes] = entry(lane % size, bit);
    }
  }

  std::vector<int> data_positions_, data_shifts_;
  std::vector<uint8_t> frozen_parts_;
};

}  // namespace nbpc
