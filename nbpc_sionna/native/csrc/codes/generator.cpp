// Encoding by a generator matrix. A product of floats would read 32 times as much memory for each batch.
#include "../parallel.h"
#include "../settings.h"

namespace nbpc::by_generator {

// The generator [k, number] has 32 bits to a number, the lowest first, and rows of whole groups of 16
// numbers. Payloads [word, k] give bits [word, bit].
static void encode(const Settings&, Buffers& operands, Buffers& results) {
  const auto generator = operands.next<int32_t>("generator", {kAny, kAny});
  const int k = generator.length(0, 1, 1 << 20, "the generator must have between 1 and 2^20 rows");
  const int64_t width = generator.length(1, 16, 1 << 20, "the generator is too wide or empty");
  require(width % 16 == 0, "the generator's rows must be whole groups of 16 numbers");
  const auto payloads = operands.next<float>("payloads", {kAny, k});
  const auto bits = results.next<int32_t>("bits", {payloads.shape[0], kAny});
  const int length = bits.length(1, 1, 32 * width, "the codeword does not fit the generator");
  for_each_item(payloads.shape[0], 1 + 65536 / (k * width), [&] {
    return [&, rows = std::vector<const int32_t*>(k), sums = IntVecs(width / kLanes)](int64_t word) mutable {
      int ones = 0;
      for (int row = 0; row < k; ++row)
        rows[ones] = &generator[row * width], ones += payloads[word * k + row] > 0.5f;
      std::fill_n(sums.scalars(), width, 0);
      for (int one = 0; one < ones; ++one) {
        for (int block = 0; block < width / kLanes; ++block)
          sums[block] ^= load<Ints>(rows[one] + block * kLanes);
      }
      int32_t* to = &bits[word * length];
      int bit = 0;
      for (; bit + kLanes <= length; bit += kLanes)
        store(to + bit, splat(sums.scalars()[bit / 32]) >> (lane_numbers() + bit % 32) & 1);
      for (; bit < length; ++bit) to[bit] = sums.scalars()[bit / 32] >> bit % 32 & 1;
    };
  });
}

static const Kernel kernel("encode_by_generator", encode);

}  // namespace nbpc::by_generator
