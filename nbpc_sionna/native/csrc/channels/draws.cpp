// What Sionna draws from TensorFlow's generator, up to rounding: complex normal numbers, TDL paths, and
// the numbers of a ray model.
#include "../parallel.h"
#include "../settings.h"
#include "tensorflow_stream.h"
#include "unaligned.h"

namespace nbpc::tensorflow_stream {

// Box and Muller's method turns pairs of uniform numbers into normal ones. A plain graph pairs neighbours.
// XLA pairs them along the first even axis, or else the longest, which it pads.
struct Pairing {
  Pairing(const std::vector<int64_t>& shape, bool as_xla) {
    size_t axis =
        std::find_if(shape.begin(), shape.end(), [](int64_t n) { return n % 2 == 0; }) - shape.begin();
    if (axis == shape.size()) axis = std::max_element(shape.begin(), shape.end()) - shape.begin();
    length = as_xla ? shape[axis] : size_of(shape);
    while (as_xla && ++axis < shape.size()) distance *= shape[axis];
    pairs_along = (length + 1) / 2;
    rows = size_of(shape) / (length * distance) * pairs_along;
  }

  // Where a row starts among the results, and how many it has: the padding's are left out.
  int64_t start(int64_t row) const { return (row / pairs_along * length + row % pairs_along * 2) * distance; }
  int64_t size(int64_t row) const { return std::min<int64_t>(2, length - row % pairs_along * 2) * distance; }

  int64_t length, pairs_along, distance = 1;
  int64_t rows;  // each has `distance` pairs: all their first numbers, and then all their second
};

// As in channels/noise.py, the smallest uniform numbers get 32 more bits from a second stream.
constexpr float kRefinedBelow = 64 * 0x1p-23f;
constexpr uint64_t kRefiningKey = 0x1e3779b97f4a7c15;

NBPC_NOINLINE static Vec refined(const Stream& stream, int64_t drawn, int64_t pair, int step, Vec uniforms) {
  const Stream more = stream.with_other_key(kRefiningKey);
  for (int lane = 0; lane < kLanes; ++lane, pair += step) {
    if (uniforms[lane] >= kRefinedBelow) continue;
    Unsigned words[4];
    more.blocks(drawn, pair / 4, Ints{}, words);
    uniforms[lane] += (words[pair % 4][0] + 0.5f) * 0x1p-55f;
  }
  return uniforms;
}

// Lane i holds the pair with the number `pair + i·step` in its draw.
NBPC_INLINE void make_normal(const Stream& stream, int64_t drawn, int64_t pair, int step, Vec& first,
                             Vec& second) {
  if (lanes_above(splat(kRefinedBelow), first)) first = refined(stream, drawn, pair, step, first);
  const ComplexVec point = phasor(second) * sqrt(-log(first));
  first = point.im, second = point.re;
}

// Numbers `first` to `first + count` of a draw, with a variance of one half. Returns where they lie in
// `room`.
static const float* normal_rows(const Stream& stream, int64_t drawn, int64_t first, int64_t count,
                                int64_t distance, bool as_xla, float* room) {
  float* numbers = room + first % 4;
  for (int64_t block = 0; 4 * block < first % 4 + count; block += kLanes) {
    Unsigned words[4];
    stream.blocks(drawn, first / 4 + block, lane_numbers(), words);
    Vec values[4];
    NBPC_UNROLL
    for (int word = 0; word < 4; ++word) values[word] = uniform(as_xla ? words[word] >> 9 : words[word]);
    if (distance == 1) {
      make_normal(stream, drawn, 2 * (first / 4 + block), 2, values[0], values[1]);
      make_normal(stream, drawn, 2 * (first / 4 + block) + 1, 2, values[2], values[3]);
    }
    for (int lane = 0; lane < kLanes; ++lane) {
      NBPC_UNROLL
      for (int word = 0; word < 4; ++word) room[4 * (block + lane) + word] = values[word][lane];
    }
  }
  for (float* row = numbers; distance > 1 && row < numbers + count; row += 2 * distance) {
    for (int64_t at = 0; at < distance; at += kLanes) {
      Vec ones = load(row + at), others = load(row + distance + at);
      ones = lane_numbers() < int(std::min<int64_t>(distance - at, kLanes)) ? ones : splat(0.5f);
      make_normal(stream, drawn, (first + (row - numbers)) / 2 + at, 1, ones, others);
      store_floats(row + at, ones, distance - at), store_floats(row + distance + at, others, distance - at);
    }
  }
  return numbers;
}

// Sionna's complex_normal, with four or five axes: one draw of real parts, and one of imaginary parts.
static void complex_normal(const Settings& settings, Buffers& operands, Buffers& results) {
  const Stream stream(operands);
  const bool as_xla = settings.flag("as_xla");
  const auto out = settings.integer("axes", 4, 5) == 4
                       ? results.next<Complex>("numbers", {kAny, kAny, kAny, kAny})
                       : results.next<Complex>("numbers", {kAny, kAny, kAny, kAny, kAny});
  const int64_t numbers = size_of(out.shape);
  if (numbers == 0) return;
  const Pairing pairing(out.shape, as_xla);
  const int64_t distance = pairing.distance, together = (1023 + distance) / distance;
  const int64_t vectors = 2 * together * distance / kLanes + 8;
  for_each_item((pairing.rows + together - 1) / together, 16, [&] {
    return [&, room = Vecs(2 * vectors)](int64_t item) {
      const int64_t begin = item * together, end = std::min(begin + together, pairing.rows);
      const int64_t first = 2 * distance * begin, count = 2 * distance * (end - begin);
      const float* re = normal_rows(stream, 0, first, count, distance, as_xla, room.scalars());
      const float* im =
          normal_rows(stream, numbers, first, count, distance, as_xla, room.scalars() + vectors * kLanes);
      const int64_t step = pairing.length % 2 ? 1 : together;  // rows that no padding parts
      for (int64_t row = begin; row < end; row += step, re += 2 * distance, im += 2 * distance) {
        Complex* to = &out[pairing.start(row)];
        for (int64_t at = 0, size = step == 1 ? pairing.size(row) : count; at < size; ++at)
          to[at] = {re[at], im[at]};
      }
    };
  });
}

// Sionna's TDL model, called for `chunk` links at a time: gains [frame, antenna, link, path, time step].
// The Doppler shift is given in turns per step, and `direct` is the amplitude of the line of sight, if any.
static void tdl(const Settings& settings, Buffers& operands, Buffers& results) {
  constexpr int kSinusoids = 20, kBlocks = kSinusoids / 4;
  const Stream stream(operands);
  const auto amplitudes = operands.next<float>("amplitudes", {kAny});
  const int paths = amplitudes.length(0, 1, 1024, "a model must have between 1 and 1024 paths");
  const auto gains = results.next<Complex>("gains", {kAny, kAny, kAny, paths, kAny});
  const int antennas = gains.length(1, 1, 1024, "gains must have between 1 and 1024 antennas");
  const int links = gains.length(2, 1, 1024, "gains must have between 1 and 1024 links");
  const int steps = gains.length(4, 1, 1 << 20, "gains must have between 1 and 1,048,576 time steps");
  const int64_t chunk = settings.integer("chunk", 1, 1 << 20), angles = chunk * paths * kSinusoids;
  const float doppler = settings.real("doppler", 0, 5e5f), direct = settings.real("direct", 0, 1);
  const int64_t per_chunk = chunk + angles * (1 + antennas) + (direct > 0 ? chunk : 0);

  for_each_item(gains.shape[0] * links, 64, [&] {
    return [&, turns = Array<ComplexVec>(kSinusoids), sums = Array<ComplexVec>(steps)](int64_t item) {
      // A call draws Doppler shifts, which are all alike here, angles, phases, and the line of sight's phase.
      const int64_t to_angles = item / chunk * per_chunk + chunk, to_phases = to_angles + angles;
      const int64_t within = item % chunk;
      const auto gains_of = [&](int antenna, int path) {
        return &gains[(((item / links * antennas + antenna) * links + item % links) * paths + path) * steps];
      };
      Unsigned words[4];
      for (int first = 0; first < paths; first += kLanes) {  // a path in each lane
        for (int block = 0; steps > 1 && block < kBlocks; ++block) {
          stream.blocks(to_angles, (within * paths + first) * kBlocks + block, lane_numbers() * kBlocks,
                        words);
          for (int word = 0; word < 4; ++word) {
            const Vec angle = (uniform(words[word]) + (4 * block + word + 0.5f)) * (1.f / kSinusoids);
            turns[4 * block + word] = phasor(doppler * phasor(angle).re);
          }
        }
        for (int antenna = 0; antenna < antennas; ++antenna) {
          for (int step = 0; step < steps; ++step) sums[step] = ComplexVec{};
          for (int block = 0; block < kBlocks; ++block) {
            const int64_t row = (within * antennas + antenna) * paths + first;
            stream.blocks(to_phases, row * kBlocks + block, lane_numbers() * kBlocks, words);
            ComplexVec waves[4];
            NBPC_UNROLL
            for (int word = 0; word < 4; ++word) waves[word] = phasor(uniform(words[word]) - 0.5f);
            for (int step = 0; step < steps; ++step) {
              NBPC_UNROLL
              for (int word = 0; word < 4; ++word) {
                sums[step] = sums[step] + waves[word];
                waves[word] = times(waves[word], turns[4 * block + word]);
              }
            }
          }
          for (int path = first; path < std::min(first + kLanes, paths); ++path) {
            const float scale = amplitudes[path] / __builtin_sqrtf(kSinusoids);
            Complex* to = gains_of(antenna, path);
            for (int step = 0; step < steps; ++step)
              to[step] = {scale * sums[step].re[path - first], scale * sums[step].im[path - first]};
          }
        }
      }
      if (direct == 0) return;
      stream.blocks(to_phases + angles * antennas, within / 4, Ints{}, words);
      ComplexVec wave = phasor(uniform(words[within % 4]) - 0.5f) * splat(direct);
      const ComplexVec turn = phasor(splat(doppler * 0.70710678f));  // it arrives at 45 degrees
      for (int step = 0; step < steps; ++step, wave = times(wave, turn)) {
        for (int antenna = 0; antenna < antennas; ++antenna)
          gains_of(antenna, 0)[step] += Complex(wave.re[0], wave.im[0]);
      }
    };
  });
}

// One draw after another, as in a plain graph. A row of `draws` holds a kind and a count, and has a result:
// uniform numbers, standard normal ones, or the generator's words.
static void draws(const Settings&, Buffers& operands, Buffers& results) {
  enum { kUniform, kNormal, kWords };
  const Stream stream(operands);
  const auto rows = operands.next<int32_t>("draws", {kAny, 2});
  for (int64_t row = 0, drawn = 0; row < rows.shape[0]; drawn += rows[2 * row++ + 1]) {
    const int kind = setting(rows[2 * row], kUniform, kWords, "a draw has an unknown kind");
    const int64_t count = setting(rows[2 * row + 1], 0, 1 << 30, "a draw has too many numbers");
    float* to = kind == kWords ? reinterpret_cast<float*>(results.next<int32_t>("words", {count}).data)
                               : results.next<float>("numbers", {count}).data;
    for (int64_t at = 0; at < count;) {
      Unsigned words[4];
      stream.blocks(drawn, at / 4, lane_numbers(), words);
      Vec values[4];
      NBPC_UNROLL
      for (int word = 0; word < 4; ++word)
        values[word] = kind == kWords ? (Vec)words[word] : uniform(words[word]);
      if (kind == kNormal) box_muller(values[0], values[1]), box_muller(values[2], values[3]);
      NBPC_UNROLL
      for (int quarter = 0; quarter < 4; ++quarter, at += kLanes) {
        const Vec even = interleaved(values[0], values[2], quarter / 2);
        const Vec odd = interleaved(values[1], values[3], quarter / 2);
        if (at < count) store_floats(to + at, interleaved(even, odd, quarter % 2), count - at);
      }
    }
  }
}

static const Kernel kernels[] = {{"complex_normal", complex_normal}, {"tdl", tdl}, {"draws", draws}};

}  // namespace nbpc::tensorflow_stream
