// The kernels. Each checks its operands, and throws std::invalid_argument rather than read out of bounds.
#pragma once

#include "polar_turns.h"

namespace nbpc {

// Payloads [word, k] to mother codewords [word, symbol]. `parities` holds each payload bit's check bits.
inline void encode(Buffers& operands, Buffers& results) {
  const auto settings = operands.next<int32_t>("settings", {1});
  const Code code(operands);
  const auto parities = operands.next<int32_t>("parities", {code.payload_bits});
  const auto payloads = operands.next<float>("bits", {kAny, code.payload_bits});
  const auto codewords = results.next<int32_t>("codewords", {payloads.shape[0], code.size});
  for_each_item(payloads.shape[0], settings[0], 512, [&] {
    return [&, word = IntVecs(code.blocks),
            bits = std::vector<int32_t>(code.payload_bits + code.check_bits)](int64_t item) mutable {
      const float* payload = &payloads[item * code.payload_bits];
      int32_t parity = 0;
      for (int bit = 0; bit < code.payload_bits; ++bit) {
        bits[bit] = payload[bit] > 0.5f;
        parity ^= parities[bit] & -bits[bit];
      }
      for (int bit = 0; bit < code.check_bits; ++bit) bits[bits.size() - 1 - bit] = (parity >> bit) & 1;
      std::fill_n(word.scalars(), code.blocks * kLanes, 0);
      const int32_t* next = bits.data();
      for (int position : code.info_positions) {
        int32_t symbol = 0;
        for (int bit = 0; bit < code.bits; ++bit) symbol = 2 * symbol + *next++;
        word.scalars()[position] = symbol;
      }
      code.transform(word);
      std::copy_n(word.scalars(), code.size, &codewords[item * code.size]);
    };
  });
}

// Logits [word, symbol, bit or value] to payloads, CRC status, error probability and, if its last axis is
// not empty, extrinsic logits shaped like the input.
inline void decode(Buffers& operands, Buffers& results) {
  const auto settings = operands.next<int32_t>("settings", {4});
  const Code code(operands);
  const auto logits = operands.next<float>("logits", {kAny, code.size, kAny});
  const int64_t words = logits.shape[0];
  const int depth = logits.length(2, code.bits, code.q, "logits must be given per bit or per value");
  const bool per_bit = depth == code.bits;
  require(per_bit || depth == code.q, "logits must be given per bit or per value");
  const auto payloads = results.next<float>("bits", {words, code.payload_bits});
  const auto passed = results.next<int32_t>("passed", {words});
  const auto errors = results.next<float>("errors", {words});
  const auto extrinsic = results.next<float>("extrinsic", {words, code.size, kAny});
  const bool soft = extrinsic.shape[2] != 0;
  require(!soft || extrinsic.shape[2] == depth, "extrinsic must be shaped like the logits");
  const DecoderOptions options{settings[1] != 0, settings[2], per_bit ? 1 : code.bits, settings[3] != 0};
  const int rows = per_bit ? 2 : 1;

  for_each_item(words, settings[0], 8, [&] {
    return [&, decoder = make_decoder(code, options), logs = Vecs(code.blocks * depth * rows),
            word = IntVecs(code.blocks)](int64_t item) {
      const int64_t first = item * code.size * depth;
      bool valid = true;
      for (int block = 0; block < code.blocks; ++block) {
        const Ints offsets = ((block * kLanes + lane_numbers()) & (code.size - 1)) * depth;
        for (int index = 0; index < depth; ++index) {
          const Vec logit = gather(&logits[first + index], offsets);
          valid &= !has_nan(logit);
          logs[(block * depth + index) * rows] = Vec{};
          logs[(block * depth + index + 1) * rows - 1] = clamp(logit, kLargestLogit);
        }
      }
      float* payload = &payloads[item * code.payload_bits];
      if (!valid) {
        std::fill_n(payload, code.payload_bits, 0.f);
        if (soft) std::fill_n(&extrinsic[first], code.size * depth, 0.f);
        passed[item] = 0, errors[item] = 1;
        return;
      }
      decoder->load(logs);
      const Verdict verdict = decoder->decode(true, word);
      code.read_payload(word, payload);
      passed[item] = verdict.passed, errors[item] = verdict.error;
      if (!soft) return;
      decoder->soft_cancel(logs, 0, false, 0);
      for (int symbol = 0; symbol < code.size; ++symbol) {
        for (int index = 0; index < depth; ++index) {
          const float* at =
              logs.scalars() + (symbol / kLanes * depth + index) * rows * kLanes + symbol % kLanes;
          extrinsic[first + symbol * depth + index] = per_bit ? at[kLanes] - at[0] : at[0];
        }
      }
    };
  });
}

// Frames and priors [frame or 1, user, codeword or 1, label] to what the resources say about each label,
// [frame, user, codeword, label]. That is 0 throughout a frame that is not valid.
inline void detect(Buffers& operands, Buffers& results) {
  const auto settings = operands.next<int32_t>("settings", {3});
  const int passes = setting(settings[2], 1, 1000, "the number of iterations must be between 1 and 1000");
  const Graph graph(operands);
  const Observations observations(operands, graph);
  const int codewords = observations.codewords, order = graph.order;
  const auto priors = operands.next<float>("prior", {kAny, graph.users, kAny, order});
  require((priors.shape[0] == 1 || priors.shape[0] == observations.frames) &&
              (priors.shape[2] == 1 || priors.shape[2] == codewords),
          "prior does not broadcast to [..., users, codewords, labels]");
  const int prior_codewords = static_cast<int>(priors.shape[2]);
  const auto evidence = results.next<float>("evidence", {observations.frames, graph.users, codewords, order});

  for_each_item(observations.frames, settings[0], 4, [&] {
    return [&, detector = make_detector(settings[1], graph, observations, true),
            logs = Vecs(observations.blocks * order)](int64_t frame) {
      bool valid = detector->load(frame);
      for (int user = 0; user < graph.users; ++user) {
        const float* given =
            &priors[((priors.shape[0] > 1 ? frame : 0) * graph.users + user) * prior_codewords * order];
        for (int block = 0; block < observations.blocks; ++block) {
          const Ints offsets = min(block * kLanes + lane_numbers(), splat(prior_codewords - 1)) * order;
          for (int label = 0; label < order; ++label) {
            const Vec logit = gather(given + label, offsets);
            valid &= !has_nan(logit);
            detector->prior(user)[block * order + label] = clamp(logit, kLargestLogit);
          }
        }
      }
      for (int pass = 0; valid && pass < passes; ++pass) detector->refresh(Detector::kEveryone);
      for (int user = 0; user < graph.users; ++user) {
        detector->evidence(user, logs);
        float* out = &evidence[(frame * graph.users + user) * codewords * order];
        for (int codeword = 0; codeword < codewords; ++codeword) {
          for (int label = 0; label < order; ++label) {
            *out++ = valid ? logs[codeword / kLanes * order + label][codeword % kLanes] : 0;
          }
        }
      }
    };
  });
}

inline void receive(Buffers& operands, Buffers& results) {
  const Code code(operands);
  const ReceiverPlan plan(operands, code.size, code.bits);
  receive_frames(plan, code.payload_bits, results, [&] { return std::make_unique<PolarTurns>(code, plan); });
}

constexpr Kernel kKernels[] = {
    {"encode", encode}, {"decode", decode}, {"detect", detect}, {"receive", receive}};

}  // namespace nbpc
