// Message passing between users and resources. Lanes run over the SCMA codewords of a frame.
#pragma once

#include <memory>

#include "../observation.h"

namespace nbpc {

// All messages kept here are logarithms.
class Detector {
 public:
  static constexpr int kEveryone = -1;

  Detector(const Graph& graph, const Observations& observations, bool full_messages)
      : graph_(graph),
        observations_(observations),
        certain_(graph.users),
        full_messages_(full_messages),
        y_(size_t{2} * observations.blocks * graph.resources * observations.antennas),
        h_(size_t{2} * observations.blocks * graph.edges() * observations.antennas),
        priors_(size_t(graph.users) * observations.blocks * graph.order),
        to_users_(size_t(graph.edges()) * observations.blocks * graph.order),
        to_resources_(graph.edges() * graph.order) {}
  virtual ~Detector() = default;

  // False if the frame is not valid. The caller sets the priors.
  bool load(int64_t frame) {
    const auto gain = [&](int block, int edge, int antenna) NBPC_LAMBDA {
      return observations_.h.read(frame, antenna, graph_.edge_user[edge], observations_.codewords_of(block),
                                  graph_.edge_resource[edge]);
    };
    const auto noise = [&](int block, int resource, int antenna) NBPC_LAMBDA {
      return observations_.no.read(frame, antenna, 0, observations_.codewords_of(block), resource);
    };
    std::memset(to_users_.scalars(), 0, sizeof(Vec) * graph_.edges() * observations_.blocks * graph_.order);
    forget();
    return observe(gain, noise, frame);
  }

  // Takes a channel as `Observations::whiten` does, and keeps the messages.
  template <class Gain, class Noise>
  bool observe(Gain gain, Noise noise, int64_t frame) {
    prepare();
    return observations_.whiten(frame, gain, noise, samples(0, 0), gains(0, 0));
  }

  // [block][label]
  Vec* prior(int user) const { return priors_ + size_t(user) * observations_.blocks * graph_.order; }

  // Says that the user's prior leaves one label per codeword, which allows a short cut.
  void set_certain(int user, bool certain) { certain_[user] = certain; }

  // Renews what the resources tell one user, or everyone.
  virtual void refresh(int user) = 0;

  // What its resources say about a user: [block][label], and only `with_silence` about that too.
  void evidence(int user, Vec* logs, bool with_silence = false) const {
    const int order = with_silence ? graph_.order : graph_.labels;
    for (int block = 0; block < observations_.blocks; ++block, logs += order) {
      for (int label = 0; label < order; ++label) logs[label] = Vec{};
      for (int edge : graph_.user_edges[user]) {
        const Vec* message = to_user(block, edge);
        for (int label = 0; label < order; ++label) logs[label] += message[label];
      }
    }
  }

  // The prior of the edge's user and what its resources say, the edge's own with the weight `trust`: [label].
  void belief(int block, int edge, Vec trust, Vec* logs) const {
    const int user = graph_.edge_user[edge], order = graph_.order;
    std::copy_n(prior(user) + block * order, order, logs);
    for (int other : graph_.user_edges[user]) {
      const Vec weight = other == edge ? trust : splat(1.f), *message = to_user(block, other);
      for (int label = 0; label < order; ++label) logs[label] += weight * message[label];
    }
  }

 protected:
  virtual void prepare() {}  // drops what it has computed from the channel
  virtual void forget() {}   // drops messages of its own

  ComplexVec* samples(int block, int resource) const {
    return reinterpret_cast<ComplexVec*>(y_.scalars()) +
           (block * graph_.resources + resource) * observations_.antennas;
  }
  ComplexVec* gains(int block, int edge) const {
    return reinterpret_cast<ComplexVec*>(h_.scalars()) +
           (block * graph_.edges() + edge) * observations_.antennas;
  }
  Vec* to_user(int block, int edge) const {
    return to_users_ + (size_t(block) * graph_.edges() + edge) * graph_.order;
  }
  Vec* to_resource(int edge) const { return to_resources_ + edge * graph_.order; }

  // Sets the message of the edge's user in the arithmetic S; `with_own` includes what this edge told it.
  template <class S, int M>
  NBPC_INLINE void ask_user(int block, int edge, bool with_own) {
    const int order = known_or<M>(graph_.order), user = graph_.edge_user[edge];
    Vec local[M ? M : 1];
    Vec *out = to_resource(edge), *sum = M ? local : out;
    const Vec* own_prior = prior(user) + block * order;
    for_values<M>(order, [&](int label) NBPC_LAMBDA { sum[label] = own_prior[label]; });
    for (int other : graph_.user_edges[user]) {
      if (other == edge ? !with_own : !full_messages_) continue;
      const Vec* message = to_user(block, other);
      for_values<M>(order, [&](int label) NBPC_LAMBDA { sum[label] += message[label]; });
    }
    normalise<MaxLog, M>(sum, order, [&](int label) NBPC_LAMBDA { return sum[label]; });
    for_values<M>(order, [&](int label) NBPC_LAMBDA { out[label] = S::from_log(sum[label]); });
  }

  // One flooding step, for everyone or for some edges of one user.
  // ask(block, edge) runs for all edges that matter before any tell(block, resource,
  // first, end), which renews the messages on the edges from `first` to `end`.
  template <class Ask, class Tell>
  NBPC_INLINE void flood(int user, const std::vector<int>& user_edges, Ask ask, Tell tell) {
    for (int block = 0; block < observations_.blocks; ++block) {
      if (user == kEveryone) {
        for (int edge = 0; edge < graph_.edges(); ++edge) ask(block, edge);
        for (int resource = 0; resource < graph_.resources; ++resource) {
          if (graph_.degree(resource))
            tell(block, resource, graph_.first_edge[resource], graph_.first_edge[resource + 1]);
        }
        continue;
      }
      for (int edge : user_edges) {
        const int resource = graph_.edge_resource[edge];
        for (int other = graph_.first_edge[resource]; other < graph_.first_edge[resource + 1]; ++other) {
          if (other != edge) ask(block, other);
        }
      }
      for (int edge : user_edges) tell(block, graph_.edge_resource[edge], edge, edge + 1);
    }
  }

  const Graph& graph_;
  const Observations& observations_;
  std::vector<char> certain_;

 private:
  const bool full_messages_;
  Vecs y_, h_, priors_, to_users_, to_resources_;
};

std::unique_ptr<Detector> make_detector(const std::string& method, const Graph& graph,
                                        const Observations& observations, bool full_messages);

}  // namespace nbpc
