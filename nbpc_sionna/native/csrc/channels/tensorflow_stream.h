// The random numbers of a tf.random.Generator, a vector at a time.
#pragma once

#include "../link/random.h"

namespace nbpc::tensorflow_stream {

// A draw of n numbers takes them four to a block from the counter on, and then moves it by 256·n.
class Stream {
 public:
  // The generator's three 64-bit words, each as its low and its high half.
  explicit Stream(Buffers& operands) : Stream(operands.next<int32_t>("state", {3, 2}).data, 0) {}

  // The same counter under a key in which these bits are flipped.
  Stream with_other_key(uint64_t flipped) const { return Stream(state_, flipped); }

  // Of the draw that follows `drawn` numbers. Lane i of `words` gets its block first + offsets[i].
  NBPC_NOINLINE void blocks(uint64_t drawn, uint64_t first, Ints offsets, Unsigned (&words)[4]) const {
    uint64_t sum = 0, ahead = 256 * drawn + first;
    Unsigned added = (Unsigned)offsets, counters[4];
    NBPC_UNROLL
    for (int word = 0; word < 4; ++word, ahead >>= 32) {
      sum = (sum >> 32) + static_cast<uint32_t>(state_[word]) + static_cast<uint32_t>(ahead);
      counters[word] = static_cast<uint32_t>(sum) + added;
      added = -(Unsigned)(counters[word] < added);
    }
    const Words mixed = philox_(counters);
    words[0] = mixed.a, words[1] = mixed.b, words[2] = mixed.c, words[3] = mixed.d;
  }

 private:
  Stream(const int32_t* state, uint64_t flipped)
      : state_(state), philox_(state[4] ^ uint32_t(flipped), state[5] ^ uint32_t(flipped >> 32)) {}

  const int32_t* state_;
  const Philox philox_;
};

// From 0 up to 1, by a word's low 23 bits.
NBPC_INLINE Vec uniform(Unsigned word) { return (Vec)((word & 0x7fffff) | 0x3f800000) - 1; }

constexpr float kLeastUniform = 1e-7f;

// Turns two uniform numbers into TensorFlow's two standard normal ones.
NBPC_INLINE void box_muller(Vec& first, Vec& second) {
  const ComplexVec point = phasor(second) * sqrt(-2 * log(max(first, splat(kLeastUniform))));
  first = point.im, second = point.re;
}

}  // namespace nbpc::tensorflow_stream
