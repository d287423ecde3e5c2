// The decoder of CAJIDS: a binary list decoder that gives up once every path has failed a bit of the CRC.
#pragma once

#include "scan.h"

namespace nbpc {

// Lanes run over paths, which fill `groups` vectors. Paths are never copied: a subtree reports which earlier
// path each survivor came from. Bits are kept as the sign bit of a float.
template <bool Exact>
class DistributedCrcList final : public SoftDecoder {
 public:
  DistributedCrcList(const DecoderSettings& settings, const BinaryPolar& code)
      : settings_(settings),
        code_(code),
        groups_(blocks_for(settings.list_size)),
        pass_(code),
        input_(settings.blocks),
        output_(settings.blocks),
        zeros_(settings.blocks),
        ones_(settings.blocks),
        llrs_(size_t{2} * code.size * groups_),
        costs_(groups_),
        contenders_(groups_),
        syndromes_(groups_),
        sums_(size_t(code.size) * groups_),
        bits_(code.positions.size() * groups_),
        parents_(code.positions.size() * groups_),
        origins_((2 * log2_of(code.size) + 2) * groups_) {}

  Report decode(Call call, Vec* logs, Ints* word) override {
    for (int block = 0; block < settings_.blocks; ++block) input_[block] = llr_of(logs + 2 * block);
    for (int at = 0; at < code_.size * groups_; ++at)
      llrs(code_.size)[at] = splat(input_.scalars()[at / groups_]);
    for (int group = 0; group < groups_; ++group) {
      costs_[group] = numbers(group) == 0 ? Vec{} : splat(kDead);
      syndromes_[group] = Ints{};
    }
    decided_ = 0, may_give_up_ = !call.last;
    const bool finished = visit(0, code_.size, sums_, origins_ + groups_);
    const int reached = finished ? code_.size : code_.positions[decided_ - 1] + 1;

    const auto passes = [&](int path) { return syndromes_.scalars()[path] == 0 && cost(path) < kDead / 2; };
    int best = 0;
    for (int path = 1; path < settings_.list_size; ++path) {
      if (passes(path) != passes(best) ? passes(path) : cost(path) < cost(best)) best = path;
    }
    const bool passed = finished && passes(best);
    trace_back(best, word);
    if (passed) {
      for (int block = 0; block < settings_.blocks; ++block)
        write_llr(logs + 2 * block, word[block] != 0 ? splat(-kCertain) : splat(kCertain));
    } else {
      weigh_bits(cost(best));
      pass_.run(input_, output_, zeros_.scalars(), reached);
      write_feedback<Exact>(settings_, input_, output_, logs);
    }
    return {passed, 2 * reached - 2 + decided_};
  }

 private:
  static constexpr float kDead = 1e30f;

  static NBPC_INLINE Ints numbers(int group) { return group * kLanes + lane_numbers(); }
  float cost(int path) const { return costs_.scalars()[path]; }
  Vec* llrs(int size) const { return llrs_ + size * groups_; }  // of the current node of that size

  template <class V>
  NBPC_INLINE V pick(const V* paths, Ints from) const {
    return groups_ == 1 ? permute(paths[0], from) : (V)gather(reinterpret_cast<const float*>(paths), from);
  }

  static NBPC_INLINE Vec cost_of_zero(Vec llr) {
    return max(-llr, Vec{}) + (Exact ? log(1 + exp(-magnitude(llr))) : Vec{});
  }

  // Writes the subtree's codewords to `sums`. False if decoding ends here.
  bool visit(int first, int size, Ints* sums, Ints* origins) {
    const int groups = groups_;
    const Vec* input = llrs(size);
    if (code_.information_in(first, size) == 0) {
      for (int group = 0; group < groups; ++group) {
        Vec added{};
        for (int at = group; at < size * groups; at += groups)
          added += cost_of_zero(input[at]), sums[at] = Ints{};
        costs_[group] += added, origins[group] = numbers(group);
      }
      return true;
    }
    if (size == 1) return split(input, sums, origins);

    const int half = size / 2, count = half * groups;
    Vec* child = llrs(half);
    Ints *left = origins_ + 2 * log2_of(size) * groups, *right = left + groups;
    for (int at = 0; at < count; ++at) child[at] = box_plus<Exact>(input[at], input[count + at]);
    if (!visit(first, half, sums, left)) return false;
    for (int group = 0; group < groups; ++group) {
      const Ints from = left[group];
      for (int at = 0; at < count; at += groups) {
        child[at + group] =
            pick(input + count + at, from) + flipped(pick(input + at, from), sums[at + group]);
      }
    }
    if (!visit(first + half, half, sums + count, right)) return false;
    for (int at = 0; at < count; at += groups) {
      follow(sums + at, right);
      for (int group = 0; group < groups; ++group) sums[at + group] ^= sums[count + at + group];
    }
    for (int group = 0; group < groups; ++group) origins[group] = pick(left, right[group]);
    return true;
  }

  NBPC_INLINE void follow(Ints* values, const Ints* from) const {
    if (groups_ == 1) return void(values[0] = permute(values[0], from[0]));
    for (int group = 0; group < groups_; ++group) origins_[group] = pick(values, from[group]);
    std::memcpy(values, origins_, groups_ * sizeof(Ints));
  }

  // Each path takes its likelier bit. Then the best other extension replaces the worst path while it is
  // better.
  bool split(const Vec* llr, Ints* bits, Ints* origins) {
    const int groups = groups_;
    for (int group = 0; group < groups; ++group) {
      const Ints used = numbers(group) < settings_.list_size;
      const Vec likelier = costs_[group] + cost_of_zero(magnitude(llr[group]));
      costs_[group] = used ? likelier : splat(-kDead);
      contenders_[group] = used ? likelier + magnitude(llr[group]) : splat(2 * kDead);
      origins[group] = numbers(group), bits[group] = Ints{};
    }
    for (int round = 1; round < settings_.list_size; ++round) {
      Vec worst = costs_[0], best = contenders_[0];
      for (int group = 1; group < groups; ++group)
        worst = max(worst, costs_[group]), best = min(best, contenders_[group]);
      worst = largest(worst);
      if (!lanes_above(worst, best)) break;
      best = smallest(best);
      const int from = find(contenders_, best), to = find(costs_, worst);
      const Ints replaced = numbers(to / kLanes) == to;
      contenders_[from / kLanes] =
          numbers(from / kLanes) == from ? splat(2 * kDead) : contenders_[from / kLanes];
      costs_[to / kLanes] = replaced ? best : costs_[to / kLanes];
      origins[to / kLanes] = replaced ? splat(from) : origins[to / kLanes];
      bits[to / kLanes] |= replaced & INT32_MIN;
    }
    follow(syndromes_, origins);
    bool hopeful = false;
    for (int group = 0; group < groups; ++group) {
      bits[group] ^= (pick(llr, origins[group]) <= 0) & INT32_MIN;
      syndromes_[group] ^= (bits[group] >> 31) & code_.checks[decided_];
      costs_[group] = numbers(group) < settings_.list_size ? costs_[group] : splat(kDead);
      hopeful |=
          lanes_above((syndromes_[group] & code_.complete[decided_]) == 0 ? splat(kDead / 2) : splat(-kDead),
                      costs_[group]) != 0;
      bits_[decided_ * groups + group] = bits[group], parents_[decided_ * groups + group] = origins[group];
    }
    ++decided_;
    return hopeful || !may_give_up_;
  }

  NBPC_INLINE int find(const Vec* values, Vec wanted) const {
    int group = 0;
    while (group + 1 < groups_ && !lanes_equal(values[group], wanted)) ++group;
    return group * kLanes + __builtin_ctz(lanes_equal(values[group], wanted) | 1u << (kLanes - 1));
  }

  // Bits that were not reached are 0.
  void trace_back(int path, Ints* word) const {
    std::memset(word, 0, settings_.blocks * sizeof(Ints));
    for (int index = decided_ - 1; index >= 0; --index) {
      reinterpret_cast<int32_t*>(word)[code_.positions[index]] =
          bits_.scalars()[index * groups_ * kLanes + path] < 0;
      path = parents_.scalars()[index * groups_ * kLanes + path];
    }
    transform(word, code_.size);
  }

  // Bayes' rule over the list. Leaves the LLR of each decided bit in `zeros_`.
  void weigh_bits(float least_cost) {
    for (int block = 0; block < settings_.blocks; ++block) zeros_[block] = ones_[block] = Vec{};
    for (int group = 0; group < groups_; ++group) {
      const Vec weight = exp(min(least_cost - costs_[group], Vec{}));
      Ints paths = numbers(group);
      for (int index = decided_ - 1; index >= 0; --index) {
        const Ints is_one = pick(bits_ + index * groups_, paths) < 0;
        zeros_.scalars()[code_.positions[index]] += sum_of_lanes(is_one ? Vec{} : weight);
        ones_.scalars()[code_.positions[index]] += sum_of_lanes(is_one ? weight : Vec{});
        paths = pick(parents_ + index * groups_, paths);
      }
    }
    for (int block = 0; block < settings_.blocks; ++block) {
      zeros_[block] = clamp(log(zeros_[block]) - log(ones_[block]), settings_.saturation);
    }
  }

  const DecoderSettings& settings_;
  const BinaryPolar& code_;
  const int groups_;
  ScanPass<Exact> pass_;
  Vecs input_, output_, zeros_, ones_, llrs_, costs_, contenders_;
  IntVecs syndromes_, sums_, bits_, parents_;
  IntVecs origins_;  // two sets per level; the first set of level 0 is scratch
  int decided_ = 0;
  bool may_give_up_ = false;
};

}  // namespace nbpc
