// The linear algebra of an OFDM channel. Vectors hold real and imaginary parts by turns, as the arrays do.
#include "../parallel.h"
#include "../settings.h"
#include "pilot_estimator.h"

namespace nbpc::ofdm {

// Values [frame, antenna, link, input] times each link's matrix [link, input, output].
static void link_products(const Settings&, Buffers& operands, Buffers& results) {
  constexpr int kRows = 4;  // share each load of the matrix
  const auto values = operands.next<Complex>("values", {kAny, kAny, kAny, kAny});
  const int64_t links = values.length(2, 1, 1024, "values must have between 1 and 1024 links");
  const int64_t inputs = values.length(3, 1, 1 << 24, "values must have between 1 and 2^24 inputs");
  const auto matrices = operands.next<Complex>("matrices", {links, inputs, kAny});
  const int64_t width = 2 * matrices.length(2, 1, 1 << 24, "matrices must have between 1 and 2^24 outputs");
  const auto out = results.next<Complex>("products", {values.shape[0], values.shape[1], links, width / 2});
  const int64_t rows = values.shape[0] * values.shape[1], blocks = blocks_for(static_cast<int>(width));

  const Vecs packed(links * blocks * inputs);
  for (int64_t row = 0; row < links * inputs; ++row) {
    for (int64_t block = 0; block < blocks; ++block) {
      packed[(row / inputs * blocks + block) * inputs + row % inputs] =
          load_floats(floats(matrices.data) + row * width + block * kLanes, width - block * kLanes);
    }
  }
  const int chunk = static_cast<int>(1 + 32768 / (links * blocks * inputs));
  for_each_item((rows + kRows - 1) / kRows, chunk, [&] {
    return [&](int64_t group) {
      for (int64_t link = 0; link < links; ++link) {
        const float* from[kRows];
        float* to[kRows];
        for (int row = 0; row < kRows; ++row) {
          const int64_t place = std::min(group * kRows + row, rows - 1) * links + link;
          from[row] = floats(&values[place * inputs]), to[row] = floats(out.data) + place * width;
        }
        const Vec* weight = packed + link * blocks * inputs;
        for (int64_t at = 0; at < width; at += kLanes) {
          Vec by_real[kRows] = {}, by_imaginary[kRows] = {};
          for (int64_t input = 0; input < inputs; ++input, ++weight) {
            NBPC_UNROLL
            for (int row = 0; row < kRows; ++row)
              by_real[row] += *weight * from[row][2 * input],
                  by_imaginary[row] += *weight * from[row][2 * input + 1];
          }
          NBPC_UNROLL
          for (int row = 0; row < kRows; ++row)
            store_floats(to[row] + at, joined(by_real[row], by_imaginary[row]), width - at);
        }
      }
    };
  });
}

// Interpolates the response [frame, antenna, link, node, subcarrier] to every symbol, and passes the users'
// x [frame, user, codeword, resource] through it. Elements are numbered symbol by symbol. Gives the sum, the
// response at each link's pilots and, unless its axis of users is empty, each user's h.
static void superpose(const Settings&, Buffers& operands, Buffers& results) {
  const auto response = operands.next<Complex>("response", {kAny, kAny, kAny, kAny, kAny});
  const int64_t frames = response.shape[0], antennas = response.shape[1], links = response.shape[2];
  const int nodes = response.length(3, 1, 1 << 20, "the response must have between 1 and 2^20 nodes");
  const int width = response.length(4, 1, 4096, "the response must have between 1 and 4096 subcarriers");
  const auto weights = operands.next<float>("weights", {nodes, kAny});
  const int symbols = weights.length(1, 1, 1 << 16, "the grid must have between 1 and 65,536 symbols");
  const auto x = operands.next<Complex>("x", {frames, kAny, kAny, kAny});
  const int64_t users = x.length(1, 1, 1024, "x must have between 1 and 1024 users");
  const int64_t codewords = x.shape[2], resources = x.shape[3];
  const auto amplitudes = operands.next<float>("amplitudes", {kAny, users});
  require(links == 1 || links == users, "there must be one link, or one for each user");
  require(amplitudes.shape[0] == 1 || amplitudes.shape[0] == frames, "amplitudes do not fit the frames");
  const int blocks = blocks_for(2 * width);
  // A channel that does not change needs one row for all symbols.
  const bool is_static =
      nodes == 1 && std::all_of(weights.data, weights.data + symbols, [](float each) { return each == 1; });
  const int rows = is_static ? 1 : symbols;
  const auto places = [&](const Tensor<int32_t>& elements) {
    std::vector<int32_t> found(elements.data, elements.data + size_of(elements.shape));
    for (int32_t& each : found) {
      setting(each, 0, symbols * width - 1, "an element lies outside the grid");
      each = each / width % rows * blocks * kLanes + each % width * 2;
    }
    return found;
  };
  const auto of_data = places(operands.next<int32_t>("elements", {codewords, resources}));
  const auto of_pilots = places(operands.next<int32_t>("pilots", {links, kAny}));
  const int64_t count = of_data.size(), pilots = of_pilots.size() / links;
  const auto clean = results.next<Complex>("clean", {frames, antennas, codewords, resources});
  const auto at_pilots = results.next<Complex>("at_pilots", {frames, antennas, links, pilots});
  const auto h = results.next<Complex>("h", {frames, antennas, kAny, codewords, resources});
  require(h.shape[2] == 0 || h.shape[2] == users, "h must have all users or none");
  const int64_t vectors = 2 * count / kLanes + 1;

  for_each_item(frames * antennas, 16, [&] {
    return [&, given = Vecs(blocks), grid = Vecs(int64_t{rows} * blocks), gains = Vecs(vectors),
            sums = Vecs(vectors)](int64_t item) {
      const int64_t frame = item / antennas;
      const auto pick = [&](const int32_t* from, int64_t number, float* to) {
        for (int64_t at = 0; at < number; ++at) std::memcpy(to + 2 * at, grid.scalars() + from[at], 8);
      };
      for (int64_t user = 0; user < users; ++user) {
        if (user < links) {
          std::memset(grid.scalars(), 0, sizeof(Vec) * rows * blocks);
          for (int node = 0; node < nodes; ++node) {
            std::memcpy(given.scalars(), &response[((item * links + user) * nodes + node) * width],
                        8 * width);
            for (int symbol = 0; symbol < rows; ++symbol) {
              const float weight = weights[int64_t{node} * symbols + symbol];
              Vec* row = grid + int64_t{symbol} * blocks;
              for (int block = 0; weight != 0 && block < blocks; ++block) row[block] += weight * given[block];
            }
          }
          pick(of_data.data(), count, gains.scalars());
          pick(of_pilots.data() + user * pilots, pilots,
               floats(at_pilots.data + (item * links + user) * pilots));
        }
        const float amplitude = amplitudes[(amplitudes.shape[0] > 1 ? frame : 0) * users + user];
        const float* sent = floats(x.data + (frame * users + user) * count);
        float* own = h.shape[2] ? floats(h.data + (item * users + user) * count) : nullptr;
        float* noiseless = user + 1 == users ? floats(clean.data + item * count) : nullptr;
        for (int64_t block = 0, at = 0; at < 2 * count; ++block, at += kLanes) {
          const Vec gain = amplitude * gains[block], value = load_floats(sent + at, 2 * count - at);
          const Vec faded =
              joined(gain * permute(value, lane_numbers() & ~1), gain * permute(value, lane_numbers() | 1));
          sums[block] = user ? sums[block] + faded : faded;
          if (own) store_floats(own + at, gain, 2 * count - at);
          if (noiseless) store_floats(noiseless + at, sums[block], 2 * count - at);
        }
      }
    };
  });
}

// From least-squares values [frame, antenna, link, pilot] and their variance [frame or 1, link] to the
// channel, its error variance and the log-likelihood ratio of sent to silent.
static void estimate(const Settings&, Buffers& operands, Buffers& results) {
  const auto observed = operands.next<Complex>("observed", {kAny, kAny, kAny, kAny});
  const int64_t frames = observed.shape[0], links = observed.shape[2], pilots = observed.shape[3];
  const int antennas = observed.length(1, 1, 1024, "there must be between 1 and 1024 antennas");
  const auto noise = operands.next<float>("noise", {kAny, links});
  require(noise.shape[0] == 1 || noise.shape[0] == frames, "the noise does not fit the frames");
  const EstimatorTables tables(operands);
  require(tables.links == links && tables.pilots == pilots, "the estimator does not fit the pilots");
  const int64_t targets = tables.targets;
  const auto h = results.next<Complex>("h", {frames, antennas, links, targets});
  const auto variance = results.next<float>("err_var", {noise.shape[0], links, targets});
  const auto presence = results.next<float>("presence", {frames, links});
  for_each_item(std::max(frames, noise.shape[0]) * links, 1 + 16384 / targets, [&] {
    return [&, estimator = PilotEstimator(tables)](int64_t item) mutable {
      const int64_t link = item % links, first = item / links * antennas * links;
      const float level = noise[noise.shape[0] > 1 ? item : link];
      if (item / links < noise.shape[0]) estimator.write_variance(link, level, &variance[item * targets]);
      if (frames)
        presence[item] =
            estimator.estimate(link, antennas, &observed[first * pilots], level, &h[first * targets]);
    };
  });
}

static const Kernel kernels[] = {
    {"link_products", link_products}, {"superpose", superpose}, {"estimate", estimate}};

}  // namespace nbpc::ofdm
