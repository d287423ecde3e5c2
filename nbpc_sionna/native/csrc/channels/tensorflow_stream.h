// The random numbers of a tf.random.Generator, a vector at a time: Philox4x32-10 (Salmon et al., 2011).
#pragma once

#include "../complex_vec.h"

namespace nbpc::tensorflow_stream {

typedef uint64_t Wide __attribute__((vector_size(4 * kLanes)));

// The products of the even lanes, in full.
NBPC_INLINE Wide times_even(Wide x, uint32_t factor) {
  [[maybe_unused]] const Unsigned factors = factor + Unsigned{};
#if defined(__AVX512F__)
  return (Wide)_mm512_maskz_mul_epu32(0xff, (__m512i)x, (__m512i)factors);
#elif defined(__AVX2__)
  return (Wide)_mm256_mul_epu32((__m256i)x, (__m256i)factors);
#elif defined(__SSE2__)
  return (Wide)_mm_mul_epu32((__m128i)x, (__m128i)factors);
#else
  return (x & 0xffffffff) * factor;
#endif
}

NBPC_INLINE Unsigned high_product(Unsigned x, uint32_t factor) {
  return (Unsigned)(times_even((Wide)x, factor) >> 32 |
                    (times_even((Wide)x >> 32, factor) & 0xffffffff00000000));
}

// A draw of n numbers takes them four to a block from the counter on, and then moves it by 256·n.
class Stream {
 public:
  // The generator's three 64-bit words, each as its low and its high half.
  explicit Stream(Buffers& operands) {
    const auto state = operands.next<int32_t>("state", {3, 2});
    for (int word = 4; word-- > 0;) counter_ = counter_ << 32 | static_cast<uint32_t>(state[word]);
    key_[0] = state[4], key_[1] = state[5];
  }

  Stream after_draws(uint64_t numbers) const {
    Stream later = *this;
    later.counter_ += 256 * numbers;
    return later;
  }

  // Lane i of `words` gets block first + offsets[i].
  NBPC_INLINE void blocks(uint64_t first, Ints offsets, Unsigned (&words)[4]) const {
    const Counter start = counter_ + first;
    Unsigned added = (Unsigned)offsets;
    NBPC_UNROLL
    for (int word = 0; word < 4; ++word) {
      words[word] = static_cast<uint32_t>(start >> 32 * word) + added;
      added = -(Unsigned)(words[word] < added);
    }
    auto [a, b, c, d] = words;
    NBPC_UNROLL
    for (uint32_t round = 0; round < 10; ++round) {
      const Unsigned next_a = high_product(c, kSecond) ^ b ^ (key_[0] + round * 0x9e3779b9);
      const Unsigned next_c = high_product(a, kFirst) ^ d ^ (key_[1] + round * 0xbb67ae85);
      b = c * kSecond, d = a * kFirst, a = next_a, c = next_c;
    }
    words[0] = a, words[1] = b, words[2] = c, words[3] = d;
  }

 private:
  __extension__ typedef unsigned __int128 Counter;
  static constexpr uint32_t kFirst = 0xd2511f53, kSecond = 0xcd9e8d57;
  Counter counter_ = 0;
  uint32_t key_[2];
};

// From 0 up to 1, by a word's low 23 bits.
NBPC_INLINE Vec uniform(Unsigned word) { return (Vec)((word & 0x7fffff) | 0x3f800000) - 1; }

NBPC_INLINE ComplexVec times(ComplexVec a, ComplexVec b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// exp(2πi·turns), for less than a million turns.
NBPC_INLINE ComplexVec phasor(Vec turns) {
  constexpr float kRounder = 12582912.f;  // leaves the nearest quarter turn in the sum's low bits
  const Vec rounded = turns * 4 + kRounder, x = (turns * 4 - (rounded - kRounder)) * 1.57079633f, s = x * x;
  const Vec sine = x + x * s * (-1 / 6.f + s * (1 / 120.f + s * (-1 / 5040.f + s * (1 / 362880.f))));
  const Vec cosine = 1 + s * (-1 / 2.f + s * (1 / 24.f + s * (-1 / 720.f + s * (1 / 40320.f))));
  const Unsigned quarter = (Unsigned)rounded;
  const Ints odd = (Ints)(quarter << 31) < 0;
  return {(Vec)((Unsigned)(odd ? sine : cosine) ^ ((quarter + 1) & 2) << 30),
          (Vec)((Unsigned)(odd ? cosine : sine) ^ (quarter & 2) << 30)};
}

}  // namespace nbpc::tensorflow_stream
