// Opens the generator to test_random.py. Arrays are [word or part][16].
#include "link/random.h"

using namespace nbpc;

NBPC_EXPORT void draw(uint64_t key, const int32_t* first, uint32_t second, uint64_t last, uint32_t* out) {
  for (int at = 0; at < 16; ++at) {
    Ints columns{};
    columns[at % kLanes] = first[at];
    const Words words = Philox(key, key >> 32)(columns, second, last);
    int word = 0;
    for (const Unsigned& each : {words.a, words.b, words.c, words.d})
      out[16 * word++ + at] = each[at % kLanes];
  }
}

NBPC_EXPORT void shape(int64_t count, const uint32_t* a, const uint32_t* b, Complex* out) {
  for (int64_t at = 0; at < count; at += kLanes) {
    Unsigned first, second;
    std::memcpy(&first, a + at, sizeof first), std::memcpy(&second, b + at, sizeof second);
    const ComplexVec normal = complex_normal(first, second);
    for (int lane = 0; lane < kLanes; ++lane) out[at + lane] = {normal.re[lane], normal.im[lane]};
  }
}
