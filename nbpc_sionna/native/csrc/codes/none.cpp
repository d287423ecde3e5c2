// No code: each bit is decided alone, and only a CRC can reject a word.
#include "linear.h"

namespace nbpc {

class NoCode final : public LinearCode {
 public:
  NoCode(const Settings& settings, Buffers& operands) : LinearCode(settings, operands) {
    require(symbol_bits == 1, "the decoder does not serve this field");
  }

 private:
  struct Slicer final : SoftDecoder {
    explicit Slicer(const NoCode& code) : code(code) {}

    Report decode(Call, Vec* logs, Ints* word) override {
      for (int block = 0; block < code.settings_.blocks; ++block) {
        word[block] = bit_of(llr_of(logs + 2 * block));
        write_llr(logs + 2 * block, Vec{});
      }
      return {code.has_crc(), 0, !code.has_crc()};
    }

    const NoCode& code;
  };

  std::unique_ptr<SoftDecoder> make_decoder(const TurnOptions&) const override {
    return std::make_unique<Slicer>(*this);
  }
};

static const CodeKind none("none", make_code<NoCode>);

}  // namespace nbpc
