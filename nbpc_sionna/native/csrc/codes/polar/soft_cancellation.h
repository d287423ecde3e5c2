// One pass of soft cancellation (SCAN; Fayyaz and Barry, 2014) over GF(q).
#pragma once

#include "tables.h"

namespace nbpc {

template <class S, int Q>
class SoftCancellation {
 public:
  // It remembers the last pass of each of `users` users.
  SoftCancellation(const PolarTables& code, int users) : code_(code), offsets_(code.size) {
    for (int level = 0; level < code.levels; ++level) {
      memory_.emplace_back(size_t(kParts) * blocks_for(1 << level) * code.q);
    }
    size_t kept = 0;
    for (int node = 1; node < code.size; ++node) {
      offsets_[node] = kept;
      if (remembers(node)) kept += blocks_for(code.size >> (log2_of(node) + 1)) * code.q;
    }
    for (int user = 0; user < users; ++user) histories_.emplace_back(kept);
  }

  // Both are [block][value], one lane per position. The output is extrinsic. With `warm`, a left child
  // starts from what its sibling said in the user's last pass.
  void run(const Vec* input, Vec* output, int user, bool warm) {
    history_ = histories_[user], warm_ = warm;
    visit(1, code_.levels, input, output);
  }

 private:
  enum Part { kUpper, kLower, kChild, kFromLeft, kFromRight, kThroughUpper, kParts };

  NBPC_INLINE int q() const { return known_or<Q>(code_.q); }

  bool remembers(int node) const {
    return 2 * node < code_.size && code_.soft_kinds[2 * node] == kMixed &&
           code_.soft_kinds[2 * node + 1] == kMixed;
  }

  void visit(int node, int level, const Vec* input, Vec* output) {
    if (code_.soft_kinds[node] != kMixed)
      return fill(output, blocks_for(1 << level), code_.soft_kinds[node] == kFrozen);
    if (level == 0) return allow(output, node - code_.size);

    const int half = 1 << (level - 1), size = blocks_for(half) * q();
    Vec* const memory = memory_[level - 1];
    Vec *child = memory + kChild * size, *from_left = memory + kFromLeft * size;
    Vec* from_right = remembers(node) ? history_ + offsets_[node] : memory + kFromRight * size;
    const Kind left = code_.soft_kinds[2 * node], right = code_.soft_kinds[2 * node + 1];
    const Vec* upper = input;
    if (half < kLanes) {
      for_values<Q>(q(), [&](int value) NBPC_LAMBDA {
        memory[kUpper * size + value] = permute(input[value], lane_numbers() & ~half);
        memory[kLower * size + value] = permute(input[value], lane_numbers() | half);
      });
      upper = memory;
    }
    const Vec *lower = upper + size, *through_upper = upper;

    if (left != kFrozen) {
      const bool is_partial = level == 1 && right == kMixed,
                 informed = is_partial || (warm_ && remembers(node));
      if (is_partial) allow(from_right, 2 * node + 1 - code_.size);
      if (informed) multiply_all(from_left, lower, code_.identity, from_right, size);
      if (left == kMixed && right != kFrozen)
        convolve_all(child, upper, informed ? from_left : lower, code_.over_gamma, size);
      visit(2 * node, level - 1, right == kFrozen ? upper : child, from_left);
      convolve_all(memory + kThroughUpper * size, upper, from_left, code_.identity, size);
      through_upper = memory + kThroughUpper * size;
    }
    if (right == kMixed) multiply_all(child, through_upper, code_.times_gamma, lower, size);
    visit(2 * node + 1, level - 1, child, from_right);

    const Vec* through_lower = lower;
    if (right == kMixed || right == kFrozen) {
      multiply_all(child, lower, code_.identity, from_right, size);
      through_lower = child;
    }
    if (left != kFrozen) {
      convolve_all(output, from_left, through_lower, code_.over_gamma, size);
    } else {
      for (int at = 0; at < size; at += q()) {
        for_values<Q>(q(), [&](int value) NBPC_LAMBDA {
          output[at + value] = through_lower[at + code_.over_gamma[value]];
        });
      }
    }
    multiply_all(half < kLanes ? child : output + size, through_upper, code_.times_gamma, from_right, size);
    if (half < kLanes) {
      const Ints is_lower = (lane_numbers() & half) != 0;
      for_values<Q>(q(),
                    [&](int value) NBPC_LAMBDA { output[value] = is_lower ? child[value] : output[value]; });
    }
  }

  void fill(Vec* output, int blocks, bool frozen) const {
    const Vec rest = frozen ? S::floored(splat(S::kZero)) : S::uniform(q());
    for (int at = 0; at < blocks * q(); at += q()) {
      for_values<Q>(q(), [&](int value) NBPC_LAMBDA { output[at + value] = rest; });
      if (frozen) output[at] = splat(S::kOne);
    }
  }

  // The values that an input can take, whatever its dynamic bits are.
  NBPC_NOINLINE void allow(Vec* output, int position) const {
    const uint8_t* parts = code_.frozen_parts(position);
    const int dynamic = code_.dynamic_part(position, -1);
    normalise<S, Q>(output, q(), [&](int value) NBPC_LAMBDA {
      return splat(parts[value] & ~dynamic ? S::kZero : S::kOne);
    });
  }

  NBPC_NOINLINE void convolve_all(Vec* out, const Vec* a, const Vec* b, const int32_t* order,
                                  int size) const {
    for (int at = 0; at < size; at += q()) convolve<S, Q>(out + at, a + at, b + at, order, q());
  }

  NBPC_NOINLINE void multiply_all(Vec* out, const Vec* a, const int32_t* order, const Vec* b,
                                  int size) const {
    for (int at = 0; at < size; at += q()) {
      normalise<S, Q>(out + at, q(),
                      [&](int value) NBPC_LAMBDA { return S::times(a[at + order[value]], b[at + value]); });
    }
  }

  const PolarTables& code_;
  std::vector<Vecs> memory_;  // per level: [part][block][value]
  std::vector<Vecs> histories_;
  std::vector<size_t> offsets_;  // per node, into a history
  Vec* history_ = nullptr;
  bool warm_ = false;
};

}  // namespace nbpc
