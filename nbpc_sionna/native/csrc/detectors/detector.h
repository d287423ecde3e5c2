// Message passing between users and resources. Lanes run over the SCMA codewords of a frame.
#pragma once

#include <memory>

#include "../received_signal.h"

namespace nbpc {

// All messages kept here are logarithms.
class Detector {
 public:
  static constexpr int kEveryone = -1;

  Detector(const Graph& graph, const ReceivedSignal& signal, bool full_messages)
      : graph_(graph),
        signal_(signal),
        certain_(graph.users),
        asked_(graph.edges()),
        full_messages_(full_messages),
        y_(size_t{2} * signal.blocks * graph.resources * signal.antennas),
        h_(size_t{2} * signal.blocks * graph.edges() * signal.antennas),
        scales_(signal.blocks),
        priors_(size_t(graph.users) * signal.blocks * graph.order),
        to_users_(size_t(graph.edges()) * signal.blocks * graph.order) {}
  virtual ~Detector() = default;

  // False if the frame is not valid. The caller sets the priors.
  bool load(int64_t frame) {
    const auto gain = [&](int edge, int antenna) NBPC_LAMBDA {
      return signal_.h.reader(frame, antenna, graph_.edge_user[edge], graph_.edge_resource[edge]);
    };
    const auto noise = [&](int resource, int antenna)
                           NBPC_LAMBDA { return signal_.no.reader(frame, antenna, 0, resource); };
    restart();
    return take_channel(gain, noise, frame);
  }

  // Drops all messages.
  void restart() {
    std::memset(to_users_.scalars(), 0, sizeof(float) * floats());
    std::fill(asked_.begin(), asked_.end(), false);
    forget();
  }

  // Takes a channel as `ReceivedSignal::whiten` does, and keeps the messages.
  template <class Gain, class Noise>
  bool take_channel(Gain gain, Noise noise, int64_t frame) {
    const bool valid = signal_.whiten(frame, gain, noise, samples(0, 0), gains(0, 0), scales_);
    std::fill(asked_.begin(), asked_.end(), false);
    prepare();
    return valid;
  }

  // [block][label]
  Vec* prior(int user) const { return priors_ + size_t(user) * signal_.blocks * graph_.order; }

  // Follows every change of a user's prior after a refresh. A `certain` one leaves one label per codeword,
  // which allows a short cut.
  void renew_prior(int user, bool certain) { certain_[user] = certain, outdate(user); }

  // Renews what the resources tell one user, or everyone.
  virtual void refresh(int user) = 0;

  // Keeps a copy of all messages, to which `recall` goes back.
  virtual void remember() { remembered_.assign(to_users_.scalars(), to_users_.scalars() + floats()); }
  virtual void recall() {
    std::copy(remembered_.begin(), remembered_.end(), to_users_.scalars());
    std::fill(asked_.begin(), asked_.end(), false);
  }

  // What its resources say about a user: [block][label], and only `with_silence` about that too.
  void evidence(int user, Vec* logs, bool with_silence = false) const {
    const int order = with_silence ? graph_.order : graph_.labels;
    const bool whole = order == graph_.order;
    const int runs = whole ? 1 : signal_.blocks, length = whole ? signal_.blocks * order : order;
    const std::vector<int>& edges = graph_.user_edges[user];
    if (edges.empty()) std::memset(logs, 0, sizeof(Vec) * runs * length);
    for (int run = 0; run < runs; ++run, logs += length) {
      const Vec* sum = edges.empty() ? logs : to_user(run, edges[0]);
      for (size_t index = 1; index < edges.size(); sum = logs, ++index) {
        const Vec* message = to_user(run, edges[index]);
        for (int at = 0; at < length; ++at) logs[at] = sum[at] + message[at];
      }
      if (sum != logs) std::memcpy(logs, sum, sizeof(Vec) * length);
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

  // Each is [block][antenna], scaled so that the noise has a variance of 1.
  ComplexVec* samples(int block, int resource) const {
    return reinterpret_cast<ComplexVec*>(y_.scalars()) +
           (resource * signal_.blocks + block) * signal_.antennas;
  }
  ComplexVec* gains(int block, int edge) const {
    return reinterpret_cast<ComplexVec*>(h_.scalars()) + (edge * signal_.blocks + block) * signal_.antennas;
  }

 protected:
  virtual void prepare() {}  // drops what it has computed from the channel
  virtual void forget() {}   // drops messages of its own

  // [block][label]
  Vec* to_user(int block, int edge) const {
    return to_users_ + (size_t(edge) * signal_.blocks + block) * graph_.order;
  }

  void outdate(int user) {
    for (int edge : graph_.user_edges[user]) asked_[edge] = false;
  }

  // What the edge's user tells it in some blocks; `with_own` includes what this edge told the user.
  NBPC_NOINLINE void user_message(Vec* logs, int edge, bool with_own, int first_block, int blocks) const {
    const int user = graph_.edge_user[edge], length = blocks * graph_.order;
    const Vec* sum = prior(user) + first_block * graph_.order;
    for (int other : graph_.user_edges[user]) {
      if (other == edge ? !with_own : !full_messages_) continue;
      const Vec* message = to_user(first_block, other);
      for (int at = 0; at < length; ++at) logs[at] = sum[at] + message[at];
      sum = logs;
    }
    if (sum != logs) std::memcpy(logs, sum, sizeof(Vec) * length);
  }

  // One flooding step, for everyone or for one user. tell(resource, first, end) renews the messages on the
  // edges from `first` to `end`, after ask(edge) has run for the others there.
  template <class Ask, class Tell>
  NBPC_INLINE void flood(int user, Ask ask, Tell tell) {
    const bool all = user == kEveryone;
    for (int edge = 0; all && edge < graph_.edges(); ++edge) ask(edge);
    const int count = all ? graph_.resources : static_cast<int>(graph_.user_edges[user].size());
    for (int index = 0; index < count; ++index) {
      const int own = all ? -1 : graph_.user_edges[user][index],
                resource = all ? index : graph_.edge_resource[own];
      const int first = graph_.first_edge[resource], end = graph_.first_edge[resource + 1];
      for (int other = first; !all && other < end; ++other) {
        if (other != own) ask(other);
      }
      if (first < end) tell(resource, all ? first : own, all ? end : own + 1);
    }
  }

  const Graph& graph_;
  const ReceivedSignal& signal_;
  std::vector<char> certain_;
  std::vector<char> asked_;  // per edge: nothing has changed since its last message from its user

 private:
  size_t floats() const { return size_t{kLanes} * graph_.edges() * signal_.blocks * graph_.order; }

  const bool full_messages_;
  Vecs y_, h_, scales_, priors_, to_users_;
  std::vector<float> remembered_;
};

std::unique_ptr<Detector> make_detector(const std::string& method, const Graph& graph,
                                        const ReceivedSignal& signal, bool full_messages);

}  // namespace nbpc
