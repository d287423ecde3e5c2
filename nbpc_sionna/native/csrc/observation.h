// The factor graph and the received frames, checked.
#pragma once

#include "buffers.h"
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

struct ComplexVec {
  Vec re, im;
};

// y [frame, antenna, codeword, resource], h [frame, antenna, user, codeword, resource], and the noise
// variance shaped like y. An axis of h or of the variance may have length 1.
class Observations {
 public:
  // `all_at_once` says that every frame has a detector of its own.
  Observations(Buffers& operands, const Graph& graph, bool all_at_once = false)
      : y_(operands.next<Complex>("y", {kAny, kAny, kAny, graph.resources})),
        h_(operands.next<Complex>("h", {kAny, kAny, kAny, kAny, kAny})),
        no_(operands.next<float>("no", {kAny, kAny, kAny, kAny})),
        graph_(graph),
        frames(y_.shape[0]),
        antennas(y_.length(1, 1, 1024, "y must have between 1 and 1024 antennas")),
        codewords(y_.length(2, 1, 1 << 20, "y must have between 1 and 1,048,576 codewords")),
        blocks(blocks_for(codewords)),
        cache_bytes(std::min<int64_t>(64 << 20, (1 << 30) / (all_at_once ? frames + 1 : 1))),
        y_steps_(steps(y_.shape, y_.shape, "")),
        h_steps_(steps(h_.shape, {frames, antennas, graph.users, codewords, graph.resources},
                       "h does not broadcast to [..., antennas, users, codewords, resources]")),
        no_steps_(steps(no_.shape, y_.shape, "no does not broadcast to the shape of y")) {
    require(int64_t{blocks} * kLanes * (graph.edges() + graph.resources) * (5 * antennas + graph.order) <=
                1 << 29,
            "a frame has too many codewords for this graph");
  }

  // Writes y as [block][resource][antenna] and h as [block][edge][antenna], both divided by the noise's
  // standard deviation. False if the frame holds a NaN, an infinite sample or a negative variance.
  bool whiten(int64_t frame, ComplexVec* y, ComplexVec* h) const {
    Vec damage{};
    for (int block = 0; block < blocks; ++block) {
      const Ints codeword = min(block * kLanes + lane_numbers(), splat(codewords - 1));
      const auto read = [&](const float* first, int64_t step) NBPC_LAMBDA {
        return step ? gather(first, codeword * static_cast<int32_t>(step)) : splat(*first);
      };
      const auto read_complex = [&](const Complex& first, int64_t step) NBPC_LAMBDA {
        const float* parts = reinterpret_cast<const float*>(&first);
        return ComplexVec{read(parts, 2 * step), read(parts + 1, 2 * step)};
      };
      for (int resource = 0; resource < graph_.resources; ++resource) {
        const int first = graph_.first_edge[resource], end = graph_.first_edge[resource + 1];
        for (int antenna = 0; antenna < antennas; ++antenna) {
          const auto offset = [&](const std::vector<int64_t>& step) NBPC_LAMBDA {
            return frame * step[0] + antenna * step[1] + resource * step.back();
          };
          ComplexVec& sample = y[(block * graph_.resources + resource) * antennas + antenna];
          ComplexVec* gains = h + block * graph_.edges() * antennas + antenna;
          sample = read_complex(y_[offset(y_steps_)], y_steps_[2]);
          Vec power = sample.re * sample.re + sample.im * sample.im;
          for (int edge = first; edge < end; ++edge) {
            ComplexVec& gain = gains[edge * antennas];
            gain = read_complex(h_[offset(h_steps_) + graph_.edge_user[edge] * h_steps_[2]], h_steps_[3]);
            power += gain.re * gain.re + gain.im * gain.im;
          }
          const Vec no = read(&no_[offset(no_steps_)], no_steps_[2]);
          damage += power * 0 + (no >= 0 ? Vec{} : splat(__builtin_nanf("")));
          const Vec scale = 1 / sqrt(max(max(no, power * kLeastNoise), splat(1e-36f)));
          sample.re *= scale, sample.im *= scale;
          for (int edge = first; edge < end; ++edge)
            gains[edge * antennas].re *= scale, gains[edge * antennas].im *= scale;
        }
      }
    }
    return !has_nan(damage);
  }

  // Overwrites h and the variance with the next operands.
  void replace_channel(Buffers& operands) const {
    const auto h = operands.next<Complex>("h", {kAny, kAny, kAny, kAny, kAny});
    const auto no = operands.next<float>("no", {kAny, kAny, kAny, kAny});
    require(h.shape == h_.shape && no.shape == no_.shape, "h and no must keep their shapes");
    std::copy_n(h.data, size_of(h.shape), h_.data);
    std::copy_n(no.data, size_of(no.shape), no_.data);
  }

 private:
  static constexpr float kLeastNoise = 1e-9f;  // relative to the signal: rounding errors must stay below it

  static std::vector<int64_t> steps(const std::vector<int64_t>& shape, const std::vector<int64_t>& full,
                                    const char* message) {
    std::vector<int64_t> result(shape.size());
    int64_t step = 1;
    for (size_t axis = shape.size(); axis-- > 0; step *= shape[axis]) {
      require(shape[axis] == 1 || shape[axis] == full[axis], message);
      result[axis] = shape[axis] == 1 ? 0 : step;
    }
    return result;
  }

  const Tensor<Complex> y_, h_;
  const Tensor<float> no_;
  const Graph& graph_;

 public:
  const int64_t frames;
  const int antennas, codewords, blocks;
  const size_t cache_bytes;  // what a detector may spend on likelihoods that it keeps between turns

 private:
  const std::vector<int64_t> y_steps_, h_steps_, no_steps_;
};

}  // namespace nbpc
