// Flooding decoders of LDPC codes. They stop at the first word that satisfies all checks.
#pragma once

#include "tanner_graph.h"

namespace nbpc {

class BeliefPropagation : public SoftDecoder {
 public:
  BeliefPropagation(const DecoderSettings& settings, const TannerGraph& graph, int users)
      : settings_(settings),
        graph_(graph),
        input_(settings.blocks * graph.depth),
        extrinsic_(settings.blocks * graph.depth),
        totals_((settings.blocks + 1) * graph.depth),
        per_user_(size_t(graph.checks.slots() + 1) * graph.depth),
        all_messages_(per_user_ * (settings.keeps_messages ? users : 1)) {
    Vec* sure_of_zero = totals_ + settings.blocks * graph.depth;
    sure_of_zero[0] = splat(kLargestLogit);
  }

  Report decode(Call call, Vec* logs, Ints* word) final {
    messages_ = all_messages_ + (settings_.keeps_messages ? call.user * per_user_ : 0);
    if (call.first || !settings_.keeps_messages) std::memset(messages_, 0, per_user_ * sizeof(Vec));
    load(logs);
    update_variables();
    Report report{false, 0};
    while (!report.passed && report.steps++ < settings_.inner_iterations) {
      update_checks();
      update_variables();
      decide(word);
      report.passed = graph_.satisfied_by(word);
      if (!report.passed) rescale_if_saturated(word);
    }
    report.steps = std::min(report.steps, settings_.inner_iterations);
    feed_back(logs);
    return report;
  }

 protected:
  virtual void load(const Vec* logs) = 0;
  virtual void update_checks() = 0;
  virtual void decide(Ints* word) const = 0;
  virtual void rescale_if_saturated(const Ints*) {}
  virtual void feed_back(Vec* logs) = 0;

  const DecoderSettings& settings_;
  const TannerGraph& graph_;
  Vecs input_, extrinsic_, totals_;  // [block][value]
  Vec* messages_ = nullptr;          // from the checks: [slot][value]

 private:
  void update_variables() {
    const TannerGraph::Side& side = graph_.variables;
    const float* messages = reinterpret_cast<const float*>(messages_);
    const int depth = graph_.depth;
    for (int block = 0; block < settings_.blocks; ++block) {
      const int first = side.first_slot[block], end = side.first_slot[block + 1];
      for (int value = 0; value < depth; ++value) {
        Vec sum{};
        for (int slot = first; slot < end; ++slot)
          sum += gather(messages, side.sources[slot * depth + value]);
        extrinsic_[block * depth + value] = sum;
        totals_[block * depth + value] = sum + input_[block * depth + value];
      }
    }
  }

  const size_t per_user_;
  Vecs all_messages_;
};

// Sum-product, or min-sum with a scale and an offset.
class BinaryPropagation final : public BeliefPropagation {
 public:
  using BeliefPropagation::BeliefPropagation;

 private:
  void load(const Vec* logs) override {
    for (int block = 0; block < settings_.blocks; ++block)
      input_[block] = clamp(llr_of(logs + 2 * block), kCertain);
  }

  void update_checks() override {
    const TannerGraph::Side& side = graph_.checks;
    for (size_t block = 0; block + 1 < side.first_slot.size(); ++block) {
      const int first = side.first_slot[block], degree = side.first_slot[block + 1] - first;
      Vec* messages = messages_ + first;
      Ints sign{};
      for (int edge = 0; edge < degree; ++edge) {
        messages[edge] =
            clamp(gather(totals_.scalars(), side.sources[first + edge]) - messages[edge], kCertain);
        sign ^= sign_of(messages[edge]);
      }
      settings_.exact ? sum_product(messages, degree, sign) : min_sum(messages, degree, sign);
    }
  }

  NBPC_INLINE void min_sum(Vec* messages, int degree, Ints sign) const {
    Vec least = splat(kCertain), second = least;
    for (int edge = 0; edge < degree; ++edge) {
      second = min(second, max(least, magnitude(messages[edge])));
      least = min(least, magnitude(messages[edge]));
    }
    const auto corrected = [&](Vec x) { return max(x - settings_.offset, Vec{}) * settings_.scale; };
    const Vec to_weakest = corrected(second), to_others = corrected(least);
    for (int edge = 0; edge < degree; ++edge) {
      messages[edge] = flipped(magnitude(messages[edge]) == least ? to_weakest : to_others,
                               sign ^ sign_of(messages[edge]));
    }
  }

  // Weighs an even against an odd number of wrong signs. Unlike tanh, that does not saturate at an LLR of 17.
  NBPC_INLINE static void sum_product(Vec* messages, int degree, Ints sign) {
    struct Parity {
      Vec even, odd;
      Parity with(Vec odds) const { return {even + odd * odds, odd + even * odds}; }
    };
    Parity before[TannerGraph::kMaxDegree], running{splat(1.f), Vec{}};
    Vec odds[TannerGraph::kMaxDegree];
    for (int edge = 0; edge < degree; ++edge) {
      odds[edge] = exp(-magnitude(messages[edge]));
      before[edge] = running;
      running = running.with(odds[edge]);
    }
    running = {splat(1.f), Vec{}};
    for (int edge = degree - 1; edge >= 0; --edge) {
      const Vec even = before[edge].even * running.even + before[edge].odd * running.odd;
      const Vec odd = before[edge].even * running.odd + before[edge].odd * running.even;
      messages[edge] = flipped(min(-log(odd / even), splat(kCertain)), sign ^ sign_of(messages[edge]));
      running = running.with(odds[edge]);
    }
  }

  void decide(Ints* word) const override {
    for (int block = 0; block < settings_.blocks; ++block) word[block] = bit_of(totals_[block]);
  }

  void feed_back(Vec* logs) override {
    for (int block = 0; block < settings_.blocks; ++block) write_llr(logs + 2 * block, extrinsic_[block]);
  }
};

// Over GF(q): sum-product, or extended min-sum (Declercq and Fossorier, 2007) on messages that keep all q
// values.
template <class S, int Q>
class FieldPropagation final : public BeliefPropagation {
 public:
  FieldPropagation(const DecoderSettings& settings, const TannerGraph& graph, int users, int piece_bits)
      : BeliefPropagation(settings, graph, users),
        count_(settings.bits / piece_bits),
        values_(1 << piece_bits),
        pieces_(settings.blocks * count_ * values_),
        scratch_((2 * TannerGraph::kMaxDegree + 2) * settings.q) {
    for (int value = 0; value < settings.q; ++value) identity_[value] = value;
  }

 private:
  static constexpr bool kIsMinSum = std::is_same_v<S, MaxLog>;

  NBPC_INLINE int q() const { return known_or<Q>(settings_.q); }

  void load(const Vec* logs) override {
    for (int at = 0; at < settings_.blocks * count_ * values_; at += values_) {
      normalise_logs<0>(pieces_ + at, values_, kCertain,
                        [&](int value) NBPC_LAMBDA { return clamp(logs[at + value], kLargestLogit); });
    }
    for (int block = 0; block < settings_.blocks; ++block) {
      join_pieces<MaxLog>(input_ + block * q(), pieces_ + block * count_ * values_, count_, values_);
    }
  }

  NBPC_NOINLINE void add(Vec* sum, const Vec* a, const Vec* b) const {
    convolve<S, Q>(sum, a, b, identity_, q());
  }

  void update_checks() override {
    const TannerGraph::Side& side = graph_.checks;
    for (size_t block = 0; block + 1 < side.first_slot.size(); ++block) {
      const int first = side.first_slot[block], degree = side.first_slot[block + 1] - first;
      Vec *messages = messages_ + first * q(), *incoming = scratch_;
      for (int at = 0; at < degree * q(); at += q()) {
        Vec* in = incoming + at;
        normalise_logs<Q>(in, q(), kCertain, [&](int value) NBPC_LAMBDA {
          return gather(totals_.scalars(), side.sources[first * q() + at + value]) - messages[at + value];
        });
        if constexpr (!kIsMinSum)
          normalise<S, Q>(in, q(), [&](int value) NBPC_LAMBDA { return exp(in[value]); });
      }
      sum_the_others(messages, incoming, degree);
      for (int at = 0; at < degree * q(); ++at) {
        messages[at] =
            kIsMinSum ? min(messages[at] + settings_.offset, Vec{}) * settings_.scale : log(messages[at]);
      }
    }
  }

  // For each edge, the distribution of the sum of all other edges.
  void sum_the_others(Vec* out, const Vec* in, int degree) {
    if (degree < 2) {
      for (int value = 0; value < degree * q(); ++value)
        out[value] = S::from_log(splat(value ? -kCertain : 0.f));
      return;
    }
    Vec* before = scratch_ + degree * q();  // entry e sums the edges 0 to e
    std::memcpy(before, in, q() * sizeof(Vec));
    for (int edge = 1; edge + 1 < degree; ++edge)
      add(before + edge * q(), before + (edge - 1) * q(), in + edge * q());
    std::memcpy(out + (degree - 1) * q(), before + (degree - 2) * q(), q() * sizeof(Vec));
    const Vec* after = in + (degree - 1) * q();
    for (int edge = degree - 2; edge > 0; --edge) {
      add(out + edge * q(), before + (edge - 1) * q(), after);
      add(before + edge * q(), after, in + edge * q());
      after = before + edge * q();
    }
    std::memcpy(out, after, q() * sizeof(Vec));
  }

  void decide(Ints* word) const override {
    for (int block = 0; block < settings_.blocks; ++block) {
      const Vec* total = totals_ + block * q();
      Vec best = total[0];
      word[block] = Ints{};
      for (int value = 1; value < q(); ++value) {
        word[block] = total[value] >= best ? splat(value) : word[block];
        best = max(best, total[value]);
      }
    }
  }

  // Halves all logarithms if the checks are all but certain that a symbol is wrong, and still outvoted.
  void rescale_if_saturated(const Ints* word) override {
    constexpr float kContradiction = 36;  // ops/codes/ldpc.py explains it
    Vec widest{};
    for (int block = 0; block < settings_.blocks; ++block) {
      const Vec* votes = extrinsic_ + block * q();
      Vec best = votes[0], for_word = votes[0];
      for (int value = 1; value < q(); ++value) {
        best = max(best, votes[value]);
        for_word = word[block] == value ? votes[value] : for_word;
      }
      widest = max(widest, best - for_word);
    }
    if (!lanes_above(widest, splat(kContradiction))) return;
    for (int at = 0; at < settings_.blocks * q(); ++at)
      input_[at] *= 0.5f, extrinsic_[at] *= 0.5f, totals_[at] *= 0.5f;
    for (int at = 0; at < graph_.checks.slots() * q(); ++at) messages_[at] *= 0.5f;
  }

  void feed_back(Vec* logs) override {
    for (int block = 0; block < settings_.blocks; ++block) {
      Vec *whole = extrinsic_ + block * q(), *pieces = pieces_ + block * count_ * values_;
      normalise<MaxLog, Q>(whole, q(), [&](int value) NBPC_LAMBDA { return whole[value]; });
      for (int value = 0; value < q(); ++value) whole[value] = S::floored(S::from_log(whole[value]));
      for (int at = 0; at < count_ * values_; ++at) pieces[at] = S::from_log(pieces[at]);
      split_into_pieces<S>(logs + block * count_ * values_, whole, pieces, count_, values_);
    }
  }

  const int count_, values_;
  Vecs pieces_, scratch_;
  int32_t identity_[kMaxValues];
};

}  // namespace nbpc
