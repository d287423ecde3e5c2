// The message passing algorithm (MPA), which weighs every combination of projections on a resource.
#pragma once

#include "crowded_resource.h"
#include "projecting_detector.h"

namespace nbpc {

template <class S, int M, int P>
class EnumeratingDetector final : public ProjectingDetector<S, M, P> {
  using Base = ProjectingDetector<S, M, P>;
  using Base::count, Base::combinations, Base::most, Base::subtract_all, Base::gains, Base::slopes_,
      Base::order, Base::fade;
  using Base::graph_, Base::signal_, Base::samples, Base::to_user, Base::to_resource;

 public:
  EnumeratingDetector(const Graph& graph, const ReceivedSignal& signal, bool full_messages,
                      Projections projections)
      : Base(graph, signal, full_messages, std::move(projections)),
        table_size_(setting(most([&](int first, int end) { return combinations(first, end); }), 1, 1 << 18,
                            "the graph is too dense to enumerate")),
        keeps_tables_(sizeof(Vec) * table_size_ * graph.resources * signal.blocks <= signal.cache_bytes),
        tables_(size_t(table_size_) * (keeps_tables_ ? graph.resources * signal.blocks : 1)),
        scratch_(most([&](int first, int end) { return scratch_size(first, end); })),
        tabulated_(graph.resources * signal.blocks),
        gathered_(2 * graph.max_degree * graph.order),
        crowded_(most([&](int first, int end) { return crowded_rows(first, end); })) {
    for (int resource = 0; resource < graph.resources; ++resource)
      is_crowded_.push_back(crowded_rows(graph.first_edge[resource], graph.first_edge[resource + 1]) > 0);
  }

 private:
  // Of the logarithms in a steady channel's table. Within it no term that matters underflows, no message is
  // cut off, and rounding stays near 1e-4.
  static constexpr float kSteadyRange = std::min(S::kLogRange, 2000.f);

  int crowded_rows(int first, int end) const {
    return CrowdedResource<S>::rows_for(this->projections_.common_count(first, end), end - first);
  }

  // Room for the residuals of a table or of its rows and columns, or for a table less one edge.
  int scratch_size(int first, int end) const {
    int fewest = order();
    for (int edge = first; edge < end; ++edge) fewest = std::min(fewest, count(edge));
    return std::max(2 * combinations(first, end) / fewest, 4 * crowded_rows(first, end));
  }

  bool is_steady() const { return !slopes_.empty(); }

  Vec* table(int block, int resource) const {
    const size_t place = is_steady() ? resource : resource * signal_.blocks + block;
    return tables_ + (keeps_tables_ ? place * table_size_ : 0);
  }

  // -|y - s|² is 2 Re(y conj(s)) - |s|², less a constant. The first term is a sum over the users. With the
  // same gains in all codewords, as in AWGN and block fading, one table holds the second for all of them.
  void prepare() override {
    std::fill(tabulated_.begin(), tabulated_.end(), false);
    if (!keeps_tables_ || !read_steady_gains()) return slopes_.clear(), steady_gains_.clear();
    if (steady_gains_ == gains_read_) return;
    steady_gains_ = gains_read_, slopes_.clear();
    for (int resource = 0; resource < graph_.resources; ++resource) {
      if (!graph_.degree(resource)) continue;
      Vec* entries = tables_ + size_t(resource) * table_size_;
      const int size = tabulate(entries, 0, resource, false);
      Vec least = entries[0];
      for (int at = 1; at < size; ++at) least = min(least, entries[at]);
      if (!(S::to_log(least)[0] > -kSteadyRange)) return;
    }
    for (size_t at = 0; at < steady_gains_.size(); ++at) {
      const int edge = static_cast<int>(at) / signal_.antennas;
      for (int label = 0; label < order(); ++label)
        slopes_.push_back(2.f * steady_gains_[at] * graph_.point(edge, label));
    }
  }

  // False if they differ between codewords.
  bool read_steady_gains() {
    const int antennas = signal_.antennas;
    gains_read_.clear();
    for (int edge = 0; edge < graph_.edges(); ++edge) {
      for (int antenna = 0; antenna < antennas; ++antenna) {
        const ComplexVec* gain = gains(0, edge) + antenna;
        const Complex first(gain->re[0], gain->im[0]);
        Vec change{};
        for (int blocks = signal_.blocks; blocks > 0; --blocks, gain += antennas)
          change = max(norm(*gain - splat(first)), change);
        if (lanes_equal(change, Vec{}) != kAllLanes) return false;
        gains_read_.push_back(first);
      }
    }
    return true;
  }

  void tell(int resource, int first, int end) override {
    const int blocks = signal_.blocks, span = keeps_tables_ ? blocks : 1;
    if (end - first == graph_.degree(resource) && is_crowded_[resource]) {
      for (int block = 0; block < blocks; ++block) tell_all(block, resource);
      return;
    }
    for (int block = 0; block < blocks; block += span) {
      for (int at = block; !is_steady() && at < block + span; ++at) tabulate_once(at, resource);
      for (int edge = first; edge < end; ++edge) marginalise(block, span, resource, edge);
    }
  }

  NBPC_NOINLINE void tell_all(int block, int resource) {
    const int first = graph_.first_edge[resource], degree = graph_.degree(resource);
    const int cut = first + crowded_.head_edges(degree), values = count(first);
    // With no exponential to take, computing a likelihood is faster than fetching it from its block's table.
    const bool computes = std::is_same_v<S, MaxLog> && signal_.antennas == 1 && !is_steady();
    ComplexVec* residuals = reinterpret_cast<ComplexVec*>(scratch_.scalars());
    if (computes) {
      subtract_all(residuals, samples(block, resource)[0], block, first, cut, 0);
      subtract_all(residuals + combinations(first, cut), {}, block, cut, first + degree, 0);
    } else if (!is_steady()) {
      tabulate_once(block, resource);
    }
    Vec *messages = gathered_, *logs = messages + degree * values;
    for (int index = 0; index < degree; ++index)
      std::copy_n(to_resource(block, first + index), values, messages + index * values);
    crowded_.update(values, degree, messages, logs, computes ? nullptr : table(block, resource), residuals);
    for (int index = 0; index < degree; ++index)
      std::copy_n(logs + index * values, values, to_user(block, first + index));
  }

  NBPC_INLINE void tabulate_once(int block, int resource) {
    char& tabulated = tabulated_[resource * signal_.blocks + block];
    if (!tabulated) tabulate(table(block, resource), block, resource, true);
    tabulated = keeps_tables_;
  }

  // The likelihood of each combination, relative to the best, for the samples or for zeros. The first edge is
  // the most significant. Returns their number.
  NBPC_NOINLINE int tabulate(Vec* entries, int block, int resource, bool with_samples) {
    const int first = graph_.first_edge[resource], last = graph_.first_edge[resource + 1] - 1;
    const int values = count(last), rows = combinations(first, last), size = rows * values;
    ComplexVec* residuals = reinterpret_cast<ComplexVec*>(scratch_.scalars());
    Vec nearest{};
    for (int antenna = 0; antenna < signal_.antennas; ++antenna) {
      subtract_all(residuals, with_samples ? samples(block, resource)[antenna] : ComplexVec{}, block, first,
                   last, antenna);
      ComplexVec faded[P ? P : kMaxValues];
      fade(faded, block, last, antenna);
      const auto add_distances = [&](bool afresh) NBPC_LAMBDA {
        Vec* distances = entries;
        for (int row = 0; row < rows; ++row, distances += values) {
          const ComplexVec residual = residuals[row];
          Vec least{};
          for_values<P>(values, [&](int at) NBPC_LAMBDA {
            const ComplexVec noise = residual - faded[at];
            const Vec sum = afresh ? norm(noise) : distances[at] + noise.re * noise.re + noise.im * noise.im;
            distances[at] = sum, least = at ? min(least, sum) : sum;
          });
          nearest = min(nearest, least);
        }
      };
      nearest = splat(3e38f);
      antenna ? add_distances(false) : add_distances(true);
    }
    for (int at = 0; at < size; ++at) entries[at] = S::from_log(nearest - entries[at]);
    return size;
  }

  NBPC_NOINLINE void marginalise(int first_block, int blocks, int resource, int edge) {
    const int first = graph_.first_edge[resource], last = graph_.first_edge[resource + 1] - 1,
              labels = order();
    const size_t table_step = is_steady() ? 0 : table_size_, edge_step = size_t(signal_.blocks) * labels;
    const Vec *entries = table(first_block, resource), *messages = to_resource(first_block, first);
    Vec *const out = to_user(first_block, edge), *const end = out + blocks * labels;
    for (Vec* sums = out; sums < end; sums += labels, entries += table_step, messages += labels) {
      if constexpr (P == 4) {
        if (last - first == 2) {
          sum_out_two(sums, entries, messages, edge_step, edge - first);
          continue;
        }
      }
      sum_out_others(sums, entries, messages, edge_step, first, last, edge);
    }
    const int values = count(edge);
    for (Vec* sums = out; sums < end; sums += labels)
      for_values<P>(values, [&](int at) NBPC_LAMBDA { sums[at] = S::to_log(sums[at]); });
  }

  template <class Term>
  static NBPC_INLINE Vec weighted_sum(const Vec* weights, int values, Term term) {
    Vec total = S::times(term(0), weights[0]);
    for_values<P ? P - 1 : 0>(values - 1, [&](int at) NBPC_LAMBDA {
      total = UpToOne<S>::plus(total, S::times(term(at + 1), weights[at + 1]));
    });
    return total;
  }

  // One by one: the edges after this one as the table's last axis, and those before it as the first.
  NBPC_INLINE void sum_out_others(Vec* out, const Vec* terms, const Vec* messages, size_t edge_step,
                                  int first, int last, int edge) const {
    Vec* const scratch = scratch_;
    int size = combinations(first, last + 1);
    for (int done = 0; done < last - first; ++done, terms = scratch) {
      const bool leads = last - done <= edge;
      const int other = leads ? first + done - (last - edge) : last - done, values = count(other);
      const Vec* message = messages + (other - first) * edge_step;
      Vec local[P ? P : 1];
      if (P) for_values<P>(values, [&](int at) NBPC_LAMBDA { local[at] = message[at]; });
      size /= values;
      const size_t step = leads ? size : 1, next = leads ? 1 : values;
      for (Vec* sum = scratch; sum < scratch + size; ++sum, terms += next)
        *sum =
            weighted_sum(P ? local : message, values, [&](int at) NBPC_LAMBDA { return terms[at * step]; });
    }
    for_values<P>(size, [&](int at) NBPC_LAMBDA { out[at] = terms[at]; });
  }

  // The same in registers, for three users on a resource.
  static NBPC_INLINE void sum_out_two(Vec* out, const Vec* terms, const Vec* messages, size_t edge_step,
                                      int own) {
    const size_t own_step = own == 0 ? P * P : own == 1 ? P : 1;
    const size_t outer_step = own == 0 ? P : P * P, inner_step = own == 2 ? P : 1;
    Vec outer[P], inner[P];
    for_values<P>(P, [&](int at) NBPC_LAMBDA {
      outer[at] = messages[(own == 0) * edge_step + at],
      inner[at] = messages[(2 - (own == 2)) * edge_step + at];
    });
    for (const Vec* end = out + P; out < end; ++out, terms += own_step) {
      *out = weighted_sum(outer, P, [&](int one) NBPC_LAMBDA {
        const Vec* line = terms + one * outer_step;
        return weighted_sum(inner, P, [&](int two) NBPC_LAMBDA { return line[two * inner_step]; });
      });
    }
  }

  const int table_size_;
  const bool keeps_tables_;
  Vecs tables_, scratch_;
  std::vector<char> tabulated_, is_crowded_;
  std::vector<Complex> gains_read_, steady_gains_;  // [edge][antenna]: of this frame, and of the tables
  Vecs gathered_;
  CrowdedResource<S> crowded_;
};

}  // namespace nbpc
