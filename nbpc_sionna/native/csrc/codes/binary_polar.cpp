// The binary polar codes of the SCAN and CAJIDS receivers.
#include "binary_polar/distributed_crc_list.h"

namespace nbpc {

template <template <bool> class Decoder>
class BinaryPolarCode final : public LinearCode {
 public:
  BinaryPolarCode(const Settings& settings, Buffers& operands)
      : LinearCode(settings, operands), tables_(operands, settings_) {}

 private:
  std::unique_ptr<SoftDecoder> make_decoder(const TurnOptions&) const override {
    if (settings_.exact) return std::make_unique<Decoder<true>>(settings_, tables_);
    return std::make_unique<Decoder<false>>(settings_, tables_);
  }

  void unencode(Ints* word) const override { transform(word, symbols); }

  const BinaryPolar tables_;
};

static const CodeKind scan("scan", make_code<BinaryPolarCode<ScanDecoder>>);
static const CodeKind distributed_crc("distributed_crc", make_code<BinaryPolarCode<DistributedCrcList>>);

}  // namespace nbpc
