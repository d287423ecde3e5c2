// What resources tell users in exact message passing, and its gradient, for ops/differentiable/detector.py.
#include "rows.h"

namespace nbpc::differentiable {

constexpr int kMostCombinations = 1 << 12;

// An edge joins a user and a resource. A row of `edges` names the one to answer, then the others of its
// resource, then -1 to fill. A combination's signals add up to its distance from the samples.
struct Problem {
  const Tensor<int32_t> edges;
  const Rows signals, messages;
  const int order, parts, slots;
  int most_others = 1;

  explicit Problem(Buffers& operands)
      : edges(operands.next<int32_t>("edges", {kAny, kAny})),
        signals(operands.next<float>("signals", {kAny, kAny, kAny, kAny})),
        messages(operands.next<float>("messages", {signals.shape[0], signals.shape[1], signals.lanes})),
        order(signals.length(1, 2, 256, "a user must have 2 to 256 labels")),
        parts(signals.length(2, 1, 1 << 10, "a signal must have 1 to 1024 parts")),
        slots(edges.length(1, 1, 12, "a resource must have 1 to 12 users")) {
    for (int slot = 1; slot < slots; ++slot)
      require((most_others *= order) * order <= kMostCombinations, "a resource has too many combinations");
    for (int64_t index = 0; index < edges.shape[0] * slots; ++index)
      require(edges[index] >= (index % slots ? -1 : 0) && edges[index] < signals.shape[0], "no such edge");
  }
};

// An entry is the parts of a signal, and then the logarithm of its probability. kParts is 0 for any number.
template <int kParts>
class Resource {
 public:
  explicit Resource(const Problem& problem)
      : p_(problem),
        others_(p_.most_others * width()),
        slopes_(p_.most_others * width()),
        entry_(width()),
        entry_slope_(width()),
        weights_(p_.most_others) {}

  // Lists the combinations of the other users' labels, the last user's label most significant.
  void combine(int64_t answer, int64_t block) {
    edges_ = &p_.edges[answer * p_.slots], block_ = block, count_ = 1;
    std::fill_n(others_.scalars(), width() * kLanes, 0.f);
    for (int slot = 1; slot < p_.slots; ++slot) {
      if (edges_[slot] < 0) continue;
      for (int label = p_.order - 1; label >= 0; --label) {
        load(slot, label);
        for (int other = 0; other < count_; ++other) {
          for (int part = 0; part < width(); ++part)
            others_[(label * count_ + other) * width() + part] =
                others_[other * width() + part] + entry_[part];
        }
      }
      count_ *= p_.order;
    }
  }

  // The logarithm of the label's likelihood.
  Vec weigh(int label) {
    load(0, label);
    Vec top = splat(-3e38f);
    for (int other = 0; other < count_; ++other) {
      const Vec* rest = others_ + other * width();
      Vec log = rest[parts()];
      for (int part = 0; part < parts(); ++part)
        log -= (entry_[part] + rest[part]) * (entry_[part] + rest[part]);
      top = max(top, weights_[other] = log);
    }
    total_ = Vec{};
    for (int other = 0; other < count_; ++other) total_ += weights_[other] = exp(weights_[other] - top);
    return top + log(total_);
  }

  // Adds the gradient of the answer, whose labels' slopes start at `row` of `upstream`.
  void add_slopes(const Rows& upstream, int64_t row, const Rows& to_signals, const Rows& to_messages) {
    const auto add = [&](int slot, int label) {
      const int64_t place = int64_t{edges_[slot]} * p_.order + label;
      for (int part = 0; part < width(); ++part) {
        const Rows& to = part < parts() ? to_signals : to_messages;
        const int64_t at = part < parts() ? place * parts() + part : place;
        to.store(at, block_, to.load(at, block_) + entry_slope_[part]), entry_slope_[part] = Vec{};
      }
    };
    std::fill_n(slopes_.scalars(), count_ * width() * kLanes, 0.f);
    for (int label = 0; label < p_.order; ++label) {
      weigh(label);
      const Vec scale = upstream.load(row + label, block_) / total_;
      for (int other = 0; other < count_; ++other) {
        const Vec share = scale * weights_[other];
        slopes_[other * width() + parts()] += share;
        for (int part = 0; part < parts(); ++part) {
          const Vec slope = -2 * share * (entry_[part] + others_[other * width() + part]);
          slopes_[other * width() + part] += slope, entry_slope_[part] += slope;
        }
      }
      add(0, label);
    }
    for (int slot = p_.slots - 1; slot > 0; --slot) {  // undoes `combine`
      if (edges_[slot] < 0) continue;
      count_ /= p_.order;
      for (int label = 0; label < p_.order; ++label) {
        for (int other = 0; other < count_; ++other) {
          for (int part = 0; part < width(); ++part) {
            const Vec slope = slopes_[(label * count_ + other) * width() + part];
            entry_slope_[part] += slope;
            if (label) slopes_[other * width() + part] += slope;
          }
        }
        add(slot, label);
      }
    }
  }

 private:
  int parts() const { return kParts ? kParts : p_.parts; }
  int width() const { return parts() + 1; }

  void load(int slot, int label) {
    const int64_t place = int64_t{edges_[slot]} * p_.order + label;
    for (int part = 0; part < parts(); ++part) entry_[part] = p_.signals.load(place * parts() + part, block_);
    if (slot) entry_[parts()] = p_.messages.load(place, block_);
  }

  const Problem& p_;
  Vecs others_, slopes_, entry_, entry_slope_, weights_;
  Vec total_{};
  const int32_t* edges_ = nullptr;
  int64_t block_ = 0;
  int count_ = 1;
};

template <int kParts = 0, class Work>
void for_each_answer(const Problem& problem, Work work) {
  if (!kParts && problem.parts == 2) return for_each_answer<2>(problem, work);  // one antenna
  for_each_item(problem.signals.blocks(), 64, [&] {
    return [&, resource = Resource<kParts>(problem)](int64_t block) mutable {
      for (int64_t answer = 0; answer < problem.edges.shape[0]; ++answer)
        resource.combine(answer, block), work(resource, answer * problem.order, block);
    };
  });
}

// Signals [edge, label, part, lane] and logarithms [edge, label, lane] to logarithms [answer, label, lane].
static void answer(const Settings&, Buffers& operands, Buffers& results) {
  const Problem p(operands);
  const Rows answers = results.next<float>("answers", {p.edges.shape[0], p.order, p.signals.lanes});
  for_each_answer(p, [&](auto& resource, int64_t row, int64_t block) {
    for (int label = 0; label < p.order; ++label) answers.store(row + label, block, resource.weigh(label));
  });
}

static void answer_back(const Settings&, Buffers& operands, Buffers& results) {
  const Problem p(operands);
  const int64_t edges = p.signals.shape[0], lanes = p.signals.lanes;
  const Rows upstream = operands.next<float>("upstream", {p.edges.shape[0], p.order, lanes});
  const Rows to_signals = results.next<float>("signals' slopes", {edges, p.order, p.parts, lanes});
  const Rows to_messages = results.next<float>("messages' slopes", {edges, p.order, lanes});
  to_signals.clear(), to_messages.clear();
  for_each_answer(p, [&](auto& resource, int64_t row, int64_t) {
    resource.add_slopes(upstream, row, to_signals, to_messages);
  });
}

static const Kernel answer_kernels[] = {{"answer", answer}, {"answer_back", answer_back}};

}  // namespace nbpc::differentiable
