// LDPC codes over GF(q).
#include "ldpc/belief_propagation.h"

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

}  // namespace nbpc
