// The factor graph and the received signal, checked.
#pragma once

#include "complex_vec.h"
#include "messages.h"

namespace nbpc {

// Edges are numbered resource by resource. With `has_silence` a point of 0 follows those of the labels.
struct Graph {
  explicit Graph(Buffers& operands, bool has_silence = false)
      : points(operands.next<Complex>("points", {kAny, kAny, kAny})),
        users(points.length(0, 1, 256, "the number of users must be between 1 and 256")),
        order(points.length(1, 2, kMaxValues, "the order must be between 2 and 256")),
        resources(points.length(2, 1, 128, "the number of resources must be between 1 and 128")),
        labels(order - has_silence),
        has_silence(has_silence),
        user_edges(users) {
    require(labels > 1 && is_power_of_two(labels), "the order must be a power of two");
    const auto occupied = operands.next<int32_t>("graph", {resources, users});
    for (int resource = 0; resource < resources; ++resource) {
      first_edge.push_back(edges());
      for (int user = 0; user < users; ++user) {
        if (!occupied[resource * users + user]) continue;
        user_edges[user].push_back(edges());
        edge_user.push_back(user);
        edge_resource.push_back(resource);
      }
      max_degree = std::max(max_degree, edges() - first_edge.back());
    }
    first_edge.push_back(edges());
    for (int index = 0; index < users * order * resources; ++index) {
      require(std::norm(points[index]) <= 1e8f, "points must be finite and of about unit energy");
    }
  }

  int edges() const { return static_cast<int>(edge_user.size()); }
  int degree(int resource) const { return first_edge[resource + 1] - first_edge[resource]; }
  Complex point(int edge, int label) const {
    return points[(edge_user[edge] * order + label) * resources + edge_resource[edge]];
  }

  const Tensor<Complex> points;
  const int users, order, resources, labels;
  const bool has_silence;
  int max_degree = 0;
  std::vector<int> first_edge, edge_user, edge_resource;
  std::vector<std::vector<int>> user_edges;
};

// An operand [frame, antenna, user if it has five axes, codeword, resource] that broadcasts to `shape`.
template <class T>
class Broadcast {
 public:
  Broadcast(Tensor<T> given, std::vector<int64_t> full, const char* message)
      : tensor(std::move(given)), shape(std::move(full)) {
    int64_t step = 1;
    for (size_t axis = shape.size(); axis-- > 0; step *= tensor.shape[axis]) {
      require(tensor.shape[axis] == 1 || tensor.shape[axis] == shape[axis], message);
      steps_[axis < 2 ? axis : axis + 5 - shape.size()] = tensor.shape[axis] == 1 ? 0 : step;
    }
  }

  // A function from a block of codewords to their values. The last codeword repeats to fill the lanes.
  NBPC_INLINE auto reader(int64_t frame, int antenna, int user, int resource) const {
    const T* first =
        &tensor[frame * steps_[0] + antenna * steps_[1] + user * steps_[2] + resource * steps_[4]];
    return [first, step = steps_[3],
            codewords = static_cast<int>(shape[shape.size() - 2])](int block) NBPC_LAMBDA {
      return step ? spaced(first + block * kLanes * step, step, codewords - block * kLanes) : splat(*first);
    };
  }

  const Tensor<T> tensor;
  const std::vector<int64_t> shape;

 private:
  static NBPC_NOINLINE auto spaced(const T* first, int64_t step, int count) {
    T last_block[kLanes];
    if (count < kLanes) {
      for (int lane = 0; lane < kLanes; ++lane) last_block[lane] = first[std::min(lane, count - 1) * step];
      first = last_block, step = 1;
    }
    if constexpr (std::is_same_v<T, float>) {
      return collect([&](int lane) NBPC_LAMBDA { return first[lane * step]; });
    } else {
      return collect_complex([&](int lane) NBPC_LAMBDA { return first + lane * step; });
    }
  }

  int64_t steps_[5] = {};
};

// y [frame, antenna, codeword, resource], h [frame, antenna, user, codeword, resource], and the noise
// variance shaped like y. An axis of h or of the variance may have length 1.
class ReceivedSignal {
 public:
  // `all_at_once` says that every frame has a detector of its own.
  ReceivedSignal(Buffers& operands, const Graph& graph, bool all_at_once = false)
      : y(in_full(operands.next<Complex>("y", {kAny, kAny, kAny, graph.resources}))),
        frames(y.shape[0]),
        antennas(y.tensor.length(1, 1, 1024, "y must have between 1 and 1024 antennas")),
        codewords(y.tensor.length(2, 1, 1 << 20, "y must have between 1 and 1,048,576 codewords")),
        blocks(blocks_for(codewords)),
        cache_bytes(std::min<int64_t>(64 << 20, (1 << 30) / (all_at_once ? frames + 1 : 1))),
        h(operands.next<Complex>("h", {kAny, kAny, kAny, kAny, kAny}),
          {frames, antennas, graph.users, codewords, graph.resources},
          "h does not broadcast to [..., antennas, users, codewords, resources]"),
        no(operands.next<float>("no", {kAny, kAny, kAny, kAny}), y.shape,
           "no does not broadcast to the shape of y"),
        graph_(graph) {
    require(int64_t{blocks} * kLanes * (graph.edges() + graph.resources) * (5 * antennas + graph.order) <=
                1 << 29,
            "a frame has too many codewords for this graph");
  }

  // Writes y as [resource][block][antenna] and h as [edge][block][antenna], both divided by the noise's
  // standard deviation. False if the frame holds a NaN, an infinite sample or a negative variance.
  // gains_of(edge, antenna) and noise_of(resource, antenna) give functions from a block to h and to the
  // variance. `scales` is room for one vector per block.
  template <class Gain, class Noise>
  bool whiten(int64_t frame, Gain gains_of, Noise noise_of, ComplexVec* all_samples, ComplexVec* all_gains,
              Vec* scales) const {
    const int count = blocks, step = antennas;
    Vec damage{};
    for (int resource = 0; resource < graph_.resources; ++resource) {
      const int first = graph_.first_edge[resource], end = graph_.first_edge[resource + 1];
      for (int antenna = 0; antenna < step; ++antenna) {
        ComplexVec* samples = all_samples + resource * count * step + antenna;
        const auto sample_at = y.reader(frame, antenna, 0, resource);
        for (int block = 0; block < count; ++block)
          scales[block] = norm(samples[block * step] = sample_at(block));
        for (int edge = first; edge < end; ++edge) {
          ComplexVec* gains = all_gains + edge * count * step + antenna;
          const auto gain_at = gains_of(edge, antenna);
          for (int block = 0; block < count; ++block)
            scales[block] += norm(gains[block * step] = gain_at(block));
        }
        const auto noise_at = noise_of(resource, antenna);
        for (int block = 0; block < count; ++block) {
          const Vec power = scales[block], noise = noise_at(block);
          damage += power * 0 + (noise >= 0 ? Vec{} : splat(__builtin_nanf("")));
          const Vec scale = 1 / sqrt(max(max(noise, power * kLeastNoise), splat(1e-36f)));
          samples[block * step] = samples[block * step] * scale;
          for (int edge = first; edge < end; ++edge) {
            ComplexVec& gain = all_gains[(edge * count + block) * step + antenna];
            gain = gain * scale;
          }
        }
      }
    }
    return !has_nan(damage);
  }

  // Overwrites h and the variance with the next operands.
  void replace_channel(Buffers& operands) const {
    const auto gains = operands.next<Complex>("h", {kAny, kAny, kAny, kAny, kAny});
    const auto noise = operands.next<float>("no", {kAny, kAny, kAny, kAny});
    require(gains.shape == h.tensor.shape && noise.shape == no.tensor.shape,
            "h and no must keep their shapes");
    std::copy_n(gains.data, size_of(gains.shape), h.tensor.data);
    std::copy_n(noise.data, size_of(noise.shape), no.tensor.data);
  }

  const Broadcast<Complex> y;
  const int64_t frames;
  const int antennas, codewords, blocks;
  const size_t cache_bytes;  // what a detector may spend on likelihoods that it keeps between turns
  const Broadcast<Complex> h;
  const Broadcast<float> no;

 private:
  static constexpr float kLeastNoise = 1e-9f;  // relative to the signal: rounding errors must stay below it

  static Broadcast<Complex> in_full(const Tensor<Complex>& tensor) { return {tensor, tensor.shape, ""}; }

  const Graph& graph_;
};

}  // namespace nbpc
