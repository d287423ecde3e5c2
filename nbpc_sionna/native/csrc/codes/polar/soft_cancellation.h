// One pass of soft cancellation (SCAN; Fayyaz and Barry, 2014) over GF(q).
#pragma once

#include "rows.h"

namespace nbpc {

template <class S, int Q>
class SoftCancellation {
 public:
  // It remembers the last pass of each of `users` users.
  SoftCancellation(const PolarTables& code, const Rows<S, Q>& rows, int users)
      : code_(code), rows_(rows), offsets_(code.size) {
    for (int level = 0; level < code.levels; ++level)
      memory_.emplace_back(kParts * rows.vectors_for(1 << level));
    size_t kept = 0;
    for (int node = 1; node < code.size; ++node) {
      offsets_[node] = kept * kLanes;
      if (remembers(node)) kept += rows.vectors_for(code.size >> (log2_of(node) + 1));
    }
    for (int user = 0; user < users; ++user) histories_.emplace_back(kept);
  }

  // Both are in rows. The output is extrinsic. With `warm`, a left child starts from what its sibling said in
  // the user's last pass.
  void run(const float* input, float* output, int user, bool warm) {
    history_ = histories_[user].scalars(), warm_ = warm;
    visit(1, code_.levels, input, output);
  }

 private:
  enum Part { kChild, kFromLeft, kFromRight, kThroughUpper, kParts };

  bool remembers(int node) const {
    return 2 * node < code_.size && code_.soft_kinds[2 * node] == kMixed &&
           code_.soft_kinds[2 * node + 1] == kMixed;
  }

  void visit(int node, int level, const float* upper, float* output) {
    if (code_.soft_kinds[node] != kMixed) return fill(output, 1 << level, code_.soft_kinds[node] == kFrozen);
    if (level == 0) return allow(output, node - code_.size);

    const int half = 1 << (level - 1);
    const size_t size = rows_.vectors_for(half) * kLanes;
    float* const memory = memory_[level - 1].scalars();
    float *child = memory + kChild * size, *from_left = memory + kFromLeft * size;
    float* from_right = remembers(node) ? history_ + offsets_[node] : memory + kFromRight * size;
    const Kind left = code_.soft_kinds[2 * node], right = code_.soft_kinds[2 * node + 1];
    const float *lower = upper + half * rows_.q(), *through_upper = upper;

    if (left != kFrozen) {
      const bool is_partial = level == 1 && right == kMixed,
                 informed = is_partial || (warm_ && remembers(node));
      if (is_partial) allow(from_right, 2 * node + 1 - code_.size);
      if (informed) rows_.multiply(from_left, lower, rows_.identity, from_right, half);
      if (left == kMixed && right != kFrozen)
        rows_.convolve(child, upper, informed ? from_left : lower, rows_.over_gamma, half);
      visit(2 * node, level - 1, right == kFrozen ? upper : child, from_left);
      rows_.convolve(memory + kThroughUpper * size, upper, from_left, rows_.identity, half);
      through_upper = memory + kThroughUpper * size;
    }
    if (right == kMixed) rows_.multiply(child, through_upper, rows_.times_gamma, lower, half);
    const bool constrains = right == kMixed || right == kFrozen;
    const float* through_lower = lower;
    if (constrains) {
      visit(2 * node + 1, level - 1, child, from_right);
      rows_.multiply(child, lower, rows_.identity, from_right, half);
      through_lower = child;
    }

    left != kFrozen ? rows_.convolve(output, from_left, through_lower, rows_.over_gamma, half)
                    : rows_.reorder(output, through_lower, rows_.over_gamma, half);
    output += half * rows_.q();
    constrains ? rows_.multiply(output, through_upper, rows_.times_gamma, from_right, half)
               : rows_.reorder(output, through_upper, rows_.times_gamma, half);
  }

  void fill(float* output, int positions, bool frozen) const {
    const Vec rest = frozen ? S::floored(splat(S::kZero)) : S::uniform(rows_.q());
    const Vec zero = frozen ? splat(S::kOne) : rest;
    for (int at = 0; at < positions * rows_.q(); at += kLanes)
      store(output + at, ((at + lane_numbers()) & (rows_.q() - 1)) == 0 ? zero : rest);
  }

  // The values that an input can take, whatever its dynamic bits are.
  NBPC_NOINLINE void allow(float* output, int position) const {
    const uint8_t* parts = code_.frozen_parts(position);
    const int dynamic = code_.dynamic_part(position, -1);
    int allowed = 0;
    for (int value = 0; value < rows_.q(); ++value) allowed += !(parts[value] & ~dynamic);
    const float both[] = {S::floored(splat(S::kZero))[0], S::uniform(allowed)[0]};
    for (int value = 0; value < rows_.q(); ++value) output[value] = both[!(parts[value] & ~dynamic)];
  }

  const PolarTables& code_;
  const Rows<S, Q>& rows_;
  std::vector<Vecs> memory_;  // per level: [part][position][value]
  std::vector<Vecs> histories_;
  std::vector<size_t> offsets_;  // per node, into a history
  float* history_ = nullptr;
  bool warm_ = false;
};

}  // namespace nbpc
