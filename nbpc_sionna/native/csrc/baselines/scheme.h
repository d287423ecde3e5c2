// A baseline's code and decoder, read from a kernel's operands, and the kernel that runs that decoder alone.
#pragma once

#include <memory>
#include <optional>

#include "../parallel.h"
#include "belief_propagation.h"
#include "distributed_crc_list.h"

namespace nbpc::baselines {

// A code with its decoder: what all threads share.
class Scheme {
 public:
  explicit Scheme(Buffers& operands)
      : settings(operands),
        payload_(operands.next<int32_t>("payload positions", {kAny})),
        k(payload_.length(0, 1, settings.size * settings.bits, "the payload does not fit the code")) {
    for (int bit = 0; bit < k; ++bit)
      setting(payload_[bit], 0, settings.size * settings.bits - 1, "a payload bit leaves the code");
    if (settings.algorithm == kBeliefPropagation) {
      graph_.emplace(operands, settings);
    } else if (settings.algorithm != kUncoded) {
      polar_.emplace(operands, settings);
    }
  }

  std::unique_ptr<SoftDecoder> make_decoder(int users, int piece_bits) const {
    if (settings.algorithm == kScan) return make_polar<ScanDecoder>();
    if (settings.algorithm == kListWithDistributedCrc) return make_polar<DistributedCrcList>();
    if (settings.algorithm == kUncoded) return std::make_unique<Slicer>(settings);
    if (settings.q == 2) return std::make_unique<BinaryPropagation>(settings, *graph_, users);
    return settings.exact ? make_field<SumProduct>(users, piece_bits) : make_field<MaxLog>(users, piece_bits);
  }

  // Overwrites the codeword.
  void read_payload(Ints* word, float* payload) const {
    if (polar_) transform(word, settings.size);
    const int32_t* symbols = reinterpret_cast<const int32_t*>(word);
    for (int bit = 0, bits = settings.bits; bit < k; ++bit) {
      payload[bit] =
          static_cast<float>((symbols[payload_[bit] / bits] >> (bits - 1 - payload_[bit] % bits)) & 1);
    }
  }

  const Settings settings;

 private:
  template <template <bool> class Decoder>
  std::unique_ptr<SoftDecoder> make_polar() const {
    if (settings.exact) return std::make_unique<Decoder<true>>(settings, *polar_);
    return std::make_unique<Decoder<false>>(settings, *polar_);
  }

  template <class S>
  std::unique_ptr<SoftDecoder> make_field(int users, int piece_bits) const {
    if (settings.q == 4)
      return std::make_unique<FieldPropagation<S, 4>>(settings, *graph_, users, piece_bits);
    return std::make_unique<FieldPropagation<S, 0>>(settings, *graph_, users, piece_bits);
  }

  const Tensor<int32_t> payload_;
  std::optional<TannerGraph> graph_;
  std::optional<BinaryPolar> polar_;

 public:
  const int k;
};

// One turn alone: logarithms [word, symbol, value] to payloads, [word, (passed, steps)] and the feedback.
inline void decode(Buffers& operands, Buffers& results) {
  const Scheme scheme(operands);
  const int size = scheme.settings.size, q = scheme.settings.q, blocks = scheme.settings.blocks;
  const bool last = operands.next<int32_t>("last", {1})[0];
  const auto input = operands.next<float>("logarithms", {kAny, size, q});
  const int64_t words = input.shape[0];
  const auto payloads = results.next<float>("bits", {words, scheme.k});
  const auto reports = results.next<int32_t>("reports", {words, 2});
  const auto feedback = results.next<float>("feedback", {words, size, q});
  for_each_item(words, 1, 1, [&] {
    return [&, decoder = scheme.make_decoder(1, scheme.settings.bits), logs = Vecs(blocks * q),
            word = IntVecs(blocks)](int64_t item) {
      const auto lane_of = [&](int symbol, int value) -> float& {
        return logs.scalars()[(symbol / kLanes * q + value) * kLanes + symbol % kLanes];
      };
      for (int at = 0; at < blocks * kLanes * q; ++at)
        lane_of(at / q, at % q) = input[item * size * q + at % (size * q)];
      const Report report = decoder->decode({0, true, last}, logs, word);
      scheme.read_payload(word, &payloads[item * scheme.k]);
      reports[2 * item] = report.passed, reports[2 * item + 1] = report.steps;
      for (int at = 0; at < size * q; ++at) feedback[item * size * q + at] = lane_of(at / q, at % q);
    };
  });
}

}  // namespace nbpc::baselines
