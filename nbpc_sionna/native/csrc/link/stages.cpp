// The source and the channel of a flat link, each on its own. They draw what the kernel "simulate" draws.
#include "flat_link.h"

namespace nbpc {

// Payloads [frame, user, k], and who sends.
static void flat_source(const Settings& settings, Buffers& operands, Buffers& results) {
  const Stream stream(operands);
  const float activity = settings.real("activity", 0, 1);
  const auto bits = results.next<float>("bits", {kAny, kAny, kAny});
  const int users = bits.length(1, 1, 256, "the number of users must be between 1 and 256");
  const int k = bits.length(2, 1, 1 << 20, "a payload must have between 1 and 1,048,576 bits");
  const auto sent = results.next<int32_t>("sent", {bits.shape[0], users});
  for_each_item(bits.shape[0] * users, 64, [&] {
    return [&](int64_t block) {
      for (int first = 0; first < k; first += 32 * kLanes) {
        const Source drawn(stream.draws(block / users, 0), block % users, first / (32 * kLanes), activity);
        if (first == 0) sent[block] = drawn.sends;
        for (int bit = 0; bit < std::min(32 * kLanes, k - first); ++bit)
          bits[block * k + first + bit] = drawn.bits[bit / 32] >> bit % 32 & 1;
      }
    };
  });
}

// Codewords [frame, user, codeword, resource] to y, the true h, its estimate, and the error's variance.
static void flat_channel(const Settings& settings, Buffers& operands, Buffers& results) {
  const Stream stream(operands);
  const int transmission = settings.integer("transmission", 0, 15);
  const FlatModel model(settings, operands);
  const Graph graph(operands);
  const int users = graph.users, resources = graph.resources, antennas = model.antennas;
  const auto x = operands.next<Complex>("x", {kAny, users, kAny, resources});
  const int codewords = x.length(2, 1, 1 << 16, "a frame must have between 1 and 65,536 codewords");
  const int64_t frames = x.shape[0], samples = int64_t{codewords} * resources;
  const auto y = results.next<Complex>("y", {frames, antennas, codewords, resources});
  const auto h = results.next<Complex>("h", {frames, antennas, users, codewords, resources});
  const auto known = results.next<Complex>("known h", {frames, antennas, users, codewords, resources});
  const auto errors = results.next<float>("err_var", {frames, 1, 1, 1, 1});
  const std::vector<char> sending(users, 1);
  const std::vector<float> chances(users, 1);
  for_each_item(frames, 8, [&] {
    return [&, channel = std::make_unique<FlatChannel>(model, graph, codewords, transmission + 1)](
               int64_t frame) {
      const Draws draws = stream.draws(frame, transmission);
      const auto point = [&](int edge, int block) {
        const Complex* own = &x[(frame * users + graph.edge_user[edge]) * samples + graph.edge_resource[edge]];
        return collect_complex([&](int lane) NBPC_LAMBDA {
          return own + std::min(block * kLanes + lane, codewords - 1) * resources;
        });
      };
      // The latest transmission's part of y or h, with a value for every codeword and resource.
      const auto write = [&](int part, Complex* out, int64_t size) {
        const Buffer held = channel->signal(transmission + 1)[part];
        const int64_t count = size_of(held.shape) / (transmission + 1), copies = size / count;
        const Complex* latest = static_cast<const Complex*>(held.data) + transmission * count;
        for (int64_t at = 0; at < count; ++at) std::fill_n(out + frame * size + at * copies, copies, latest[at]);
      };
      channel->carry(draws, point, sending.data(), chances.data());
      write(0, y.data, antennas * samples), write(1, h.data, antennas * users * samples);
      errors[frame] = channel->estimate(draws, chances.data());
      write(1, known.data, antennas * users * samples);
    };
  });
}

static const Kernel stage_kernels[] = {{"flat_source", flat_source}, {"flat_channel", flat_channel}};

}  // namespace nbpc
