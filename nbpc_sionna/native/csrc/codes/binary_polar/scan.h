// Soft cancellation (SCAN; Fayyaz and Barry, 2014), and the JIDD decoder of Pan et al. that rests on it.
#pragma once

#include "tables.h"

namespace nbpc {

// One pass. Lanes run over positions, and a node shorter than a vector repeats through it.
template <bool Exact>
class ScanPass {
 public:
  static constexpr float kFrozen = 1e15f;  // above any sum of inputs

  explicit ScanPass(const BinaryPolar& code)
      : code_(code), decisions_(blocks_for(code.size)), bits_(blocks_for(code.size)) {
    for (int half = 1; half < code.size; half *= 2) memory_.emplace_back(4 * blocks_for(half));
  }

  // `priors` holds LLRs of the information bits before the position `known`. The output is extrinsic.
  void run(const Vec* input, Vec* output, const float* priors = nullptr, int known = 0) {
    priors_ = priors, known_ = known;
    visit(0, code_.size, input, output);
  }

  // The signs at the leaves, after a pass without priors.
  const Ints* decisions() const { return decisions_; }

 private:
  void visit(int first, int size, const Vec* input, Vec* output) {
    const int information = code_.information_in(first, size);
    if (information == 0) return fill(output, size, kFrozen);
    if (information == size && first >= known_) {
      if (!priors_) decide(first, size, input);
      return fill(output, size, 0);
    }
    if (size == 1) return fill(output, 1, priors_[first]);

    const int half = size / 2, blocks = blocks_for(half);
    Vec *child = memory_[log2_of(half)], *from_left = child + blocks, *from_right = from_left + blocks;
    Vec *through_upper = from_right + blocks, halves[2];
    if (half < kLanes) {
      halves[0] = permute(input[0], lane_numbers() & ~half),
      halves[1] = permute(input[0], lane_numbers() | half);
      input = halves;
    }
    const Vec *upper = input, *lower = input + blocks;
    const float about_right = code_.information_in(first + half, half) ? 0 : kFrozen;
    for (int at = 0; at < blocks; ++at) child[at] = box_plus<Exact>(upper[at], lower[at] + about_right);
    visit(first, half, child, from_left);
    for (int at = 0; at < blocks; ++at) {
      through_upper[at] = box_plus<Exact>(upper[at], from_left[at]);
      child[at] = lower[at] + through_upper[at];
    }
    visit(first + half, half, child, from_right);
    for (int at = 0; at < blocks; ++at) {
      const Vec to_upper = box_plus<Exact>(from_left[at], lower[at] + from_right[at]);
      const Vec to_lower = from_right[at] + through_upper[at];
      if (half < kLanes) {
        output[0] = (lane_numbers() & half) != 0 ? to_lower : to_upper;
      } else {
        output[at] = to_upper, output[blocks + at] = to_lower;
      }
    }
  }

  // Without frozen bits nothing comes back, so the leaves' signs are the transform of the node's.
  void decide(int first, int size, const Vec* input) {
    for (int at = 0; at < blocks_for(size); ++at) bits_[at] = bit_of(input[at]);
    transform(bits_, size);
    const Ints inside = (lane_numbers() & -size) == first % kLanes;
    Ints* decisions = decisions_ + first / kLanes;
    for (int at = 0; at < blocks_for(size); ++at) decisions[at] = inside ? bits_[at] : decisions[at];
  }

  static void fill(Vec* output, int size, float llr) {
    for (int at = 0; at < blocks_for(size); ++at) output[at] = splat(llr);
  }

  const BinaryPolar& code_;
  IntVecs decisions_, bits_;
  std::vector<Vecs> memory_;
  const float* priors_ = nullptr;
  int known_ = 0;
};

// Feeds back B + input_weight * (mean|B| / mean|L|) * L, for the input L and the output B of a pass.
template <bool Exact>
void write_feedback(const DecoderSettings& settings, const Vec* input, const Vec* output, Vec* logs) {
  Vec input_sum{}, output_sum{};
  for (int block = 0; block < settings.blocks; ++block) {
    const Ints varies = output[block] < ScanPass<Exact>::kFrozen / 2;  // not so a shortened bit
    input_sum += varies ? magnitude(input[block]) : Vec{};
    output_sum += varies ? magnitude(output[block]) : Vec{};
  }
  const float weight =
      settings.input_weight * sum_of_lanes(output_sum) / std::max(sum_of_lanes(input_sum), 1e-9f);
  for (int block = 0; block < settings.blocks; ++block) {
    write_llr(logs + 2 * block, clamp(output[block] + weight * input[block], kLargestLogit));
  }
}

// A word passes if the decisions at the leaves encode to the decisions on the coded bits.
template <bool Exact>
class ScanDecoder final : public SoftDecoder {
 public:
  ScanDecoder(const DecoderSettings& settings, const BinaryPolar& code)
      : settings_(settings), pass_(code), input_(settings.blocks), output_(settings.blocks) {}

  Report decode(Call, Vec* logs, Ints* word) override {
    for (int block = 0; block < settings_.blocks; ++block) input_[block] = llr_of(logs + 2 * block);
    pass_.run(input_, output_);
    std::memcpy(word, pass_.decisions(), settings_.blocks * sizeof(Ints));
    transform(word, settings_.size);
    Ints differs{};
    for (int block = 0; block < settings_.blocks; ++block)
      differs |= word[block] ^ bit_of(input_[block] + output_[block]);
    write_feedback<Exact>(settings_, input_, output_, logs);
    return {largest(lane_numbers() < settings_.size ? differs : Ints{})[0] == 0, 2 * settings_.size - 2};
  }

 private:
  const DecoderSettings& settings_;
  ScanPass<Exact> pass_;
  Vecs input_, output_;
};

}  // namespace nbpc
