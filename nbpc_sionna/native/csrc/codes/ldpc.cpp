// LDPC codes over GF(q).
#include "ldpc/belief_propagation.h"
#include "ldpc/sparse_encoder.h"

namespace nbpc {

class LdpcCode final : public LinearCode {
 public:
  LdpcCode(const Settings& settings, Buffers& operands)
      : LinearCode(settings, operands), graph_(operands, settings_) {}

 private:
  std::unique_ptr<SoftDecoder> make_decoder(const TurnOptions& options) const override {
    if (settings_.q == 2) return std::make_unique<BinaryPropagation>(settings_, graph_, options.users);
    return settings_.exact ? over_field<SumProduct>(options) : over_field<MaxLog>(options);
  }

  template <class S>
  std::unique_ptr<SoftDecoder> over_field(const TurnOptions& options) const {
    const int piece_bits = log2_of(options.side.values);
    if (settings_.q == 4)
      return std::make_unique<FieldPropagation<S, 4>>(settings_, graph_, options.users, piece_bits);
    return std::make_unique<FieldPropagation<S, 0>>(settings_, graph_, options.users, piece_bits);
  }

  const TannerGraph graph_;
};

static const CodeKind ldpc("ldpc", make_code<LdpcCode>);

// Payloads [word, k] to mother codewords [word, symbol].
static const Kernel encode_sparse("encode_sparse", [](const Settings& settings, Buffers& operands,
                                                      Buffers& results) {
  const int bits = settings.integer("symbol_bits", 1, 8);
  const SparseEncoder encoder(operands.next<int32_t>("encoder", {kAny, 1}));
  const int symbols = encoder.length / bits;
  const auto payloads = operands.next<float>("bits", {kAny, encoder.k});
  const auto codewords = results.next<int32_t>("codewords", {payloads.shape[0], symbols});
  for_each_item(payloads.shape[0], 4, [&] {
    return [&, cells = std::vector<uint8_t>(encoder.cells)](int64_t item) mutable {
      encoder.encode([&](int bit) { return payloads[item * encoder.k + bit] > 0.5f; }, cells.data());
      for (int symbol = 0, at = 0; symbol < symbols; ++symbol) {
        int32_t value = 0;
        for (int bit = 0; bit < bits; ++bit) value = 2 * value + cells[at++];
        codewords[item * symbols + symbol] = value;
      }
    };
  });
});

}  // namespace nbpc
