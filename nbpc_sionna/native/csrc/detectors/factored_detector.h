// Enumeration as a product of matrices. ops/detectors/factored.py explains the method.
#pragma once

#include <array>

#include "projecting_detector.h"

namespace nbpc {

template <int M, int P>
class FactoredDetector final : public ProjectingDetector<SumProduct, M, P> {
  using Base = ProjectingDetector<SumProduct, M, P>;
  using Base::count, Base::combinations, Base::most, Base::subtract_all;
  using Base::graph_, Base::signal_, Base::samples, Base::to_user, Base::to_resource;

 public:
  FactoredDetector(const Graph& graph, const ReceivedSignal& signal, bool full_messages,
                   Projections projections)
      : Base(graph, signal, full_messages, std::move(projections)),
        groups_(all_groups()),
        widest_(largest_of([](const Groups& each) { return *std::max_element(each.sizes, each.sizes + 3); })),
        matrix_size_(largest_of(
            [](const Groups& each) { return std::max({each.pairs(0), each.pairs(1), each.pairs(2)}); })),
        keeps_(sizeof(Vec) * kept_size() * graph.resources * signal.blocks <= signal.cache_bytes),
        states_(keeps_ ? graph.resources * signal.blocks : 1),
        kept_(kept_size() * states_.size()),
        offsets_(size_t{6} * widest_ * signal.antennas),
        scratch_(size_t{kRows} * widest_ + matrix_size_) {}

 private:
  // A factor is at most e^kTop, and `kShrink` comes between the second and the third. So a sum over 2^24
  // terms cannot overflow, and a term survives down to e^-119 of the bound, which is e^70.
  static constexpr float kTop = 38, kShrink = 7.781132e-20f;       // e^-44
  static constexpr float kRange = 100, kLeastSum = 9.357623e-14f;  // e^(70 - kRange)
  static constexpr float kLoudest = 1e5f;
  static constexpr int kRows = 2, kColumns = 4;

  // Group g has the edges from cuts[g] to cuts[g + 1]. Matrix g has its values as rows, and the next
  // group's as columns.
  struct Groups {
    int cuts[4], sizes[3];

    int pairs(int group) const { return sizes[group] * sizes[next(group)]; }
  };

  struct State {
    int inner = -1;  // the group that `totals` are summed over
    bool has_factors = false, is_exact = false;
  };

  static int next(int group) { return group == 2 ? 0 : group + 1; }

  std::vector<Groups> all_groups() const {
    setting(most([&](int first, int end) { return combinations(first, end); }), 1, 1 << 24,
            "the graph is too dense to enumerate");
    std::vector<Groups> all(graph_.resources);
    for (int resource = 0; resource < graph_.resources; ++resource) {
      const int first = graph_.first_edge[resource], end = graph_.first_edge[resource + 1];
      int least = 1 << 30;
      for (int one = first; one <= end; ++one) {
        for (int two = one; two <= end; ++two) {
          const Groups tried{{first, one, two, end},
                             {combinations(first, one), combinations(one, two), combinations(two, end)}};
          const int size = tried.pairs(0) + tried.pairs(1) + tried.pairs(2);
          if (size < least) least = size, all[resource] = tried;
        }
      }
    }
    return all;
  }

  template <class Size>
  int largest_of(Size size) const {
    int largest = 1;
    for (const Groups& each : groups_) largest = std::max(largest, size(each));
    return largest;
  }

  // Kept for each resource and block: three factors, the totals, and the weights that those were summed with.
  size_t kept_size() const { return size_t{4} * matrix_size_ + widest_; }
  int place() const { return keeps_ ? resource_ * signal_.blocks + block_ : 0; }
  Vec* factor(int group) const { return kept_ + place() * kept_size() + group * matrix_size_; }
  Vec* totals() const { return factor(3); }
  Vec* inner_weights() const { return factor(4); }

  void tell(int resource, int first, int end) override {
    for (block_ = 0, resource_ = resource; block_ < signal_.blocks; ++block_) {
      has_offsets_ = false;
      if (!keeps_) states_[0] = {};
      for (int edge = first; edge < end; ++edge) tell_edge(edge);
    }
  }

  void prepare() override { std::fill(states_.begin(), states_.end(), State{}); }

  // A third of the sample less each of the group's signals. Three of these add up to a residual.
  ComplexVec* offsets(int group, int antenna) const {
    return reinterpret_cast<ComplexVec*>(offsets_.scalars()) + size_t(antenna * 3 + group) * widest_;
  }

  NBPC_NOINLINE void find_offsets() {
    const int* cuts = groups_[resource_].cuts;
    for (int antenna = 0; !has_offsets_ && antenna < signal_.antennas; ++antenna) {
      const ComplexVec y = samples(block_, resource_)[antenna], third{y.re * (1 / 3.f), y.im * (1 / 3.f)};
      for (int group = 0; group < 3; ++group)
        subtract_all(offsets(group, antenna), third, block_, cuts[group], cuts[group + 1], antenna);
    }
    has_offsets_ = true;
  }

  // The product of the messages of a group's edges, without that of `left_out`.
  NBPC_INLINE void join(Vec* weights, int group, int left_out = -1) const {
    const int* cuts = groups_[resource_].cuts;
    weights[0] = splat(1.f);
    for (int edge = cuts[group], size = 1; edge < cuts[group + 1]; ++edge) {
      if (edge == left_out) continue;
      const Vec* message = to_resource(block_, edge);
      const int values = count(edge);
      for (int earlier = size - 1; earlier >= 0; --earlier) {
        const Vec weight = weights[earlier];
        for_values<P>(values,
                      [&](int at) NBPC_LAMBDA { weights[earlier * values + at] = weight * message[at]; });
      }
      size *= values;
    }
  }

  NBPC_NOINLINE void tell_edge(int edge) {
    const Groups& groups = groups_[resource_];
    const int own = (edge >= groups.cuts[1]) + (edge >= groups.cuts[2]), inner = sum_out_another(own);
    const int other = 3 - own - inner, size = groups.sizes[own], others = groups.sizes[other];
    Vec *weights = scratch_, *sums = weights + widest_;
    join(weights, other);
    const bool in_rows = own == next(inner);
    const int64_t own_step = in_rows ? others : 1, other_step = in_rows ? 1 : size;
    for (int value = 0; value < size; value += kColumns) {
      const Vec* lines[kColumns];
      Vec tile[kColumns];
      for_values<kColumns>(0, [&](int i) NBPC_LAMBDA { tile[i] = Vec{}; });
      for_values<kColumns>(
          0, [&](int i) NBPC_LAMBDA { lines[i] = totals() + std::min(value + i, size - 1) * own_step; });
      for (int64_t at = 0; at < others; ++at)
        for_values<kColumns>(0,
                             [&](int i) NBPC_LAMBDA { tile[i] += weights[at] * lines[i][at * other_step]; });
      for_values<kColumns>(0, [&](int i) NBPC_LAMBDA { sums[std::min(value + i, size - 1)] = tile[i]; });
    }
    join(weights, own, edge);
    const int values = count(edge), before = combinations(groups.cuts[own], edge);
    const int after = combinations(edge + 1, groups.cuts[own + 1]);
    for (int value = 0; value < values; ++value) {
      Vec sum{};
      for (int high = 0; high < before; ++high) {
        for (int low = 0; low < after; ++low)
          sum += weights[high * after + low] * sums[(high * values + value) * after + low];
      }
      to_user(block_, edge)[value] = log(sum);
    }
  }

  // Sets `totals`, [group after the inner one][the one after that], and returns the inner group. Users that
  // take turns often find its messages as the last one left them. Where totals are exact, any group will
  // do, and the one that has just had its turn lasts longest.
  NBPC_INLINE int sum_out_another(int own) {
    State& state = states_[place()];
    const int* sizes = groups_[resource_].sizes;
    const int inner = state.is_exact || own == 2 ? next(next(own)) : 2;
    if (state.is_exact ? state.inner != own : state.inner == inner) {
      join(scratch_, state.inner);
      if (!std::memcmp(inner_weights(), scratch_.scalars(), sizeof(Vec) * sizes[state.inner]))
        return state.inner;
    }
    join(inner_weights(), inner);
    if (state.inner < 0) state.has_factors = factorise();
    const Vec top = state.has_factors ? multiply(inner) : Vec{};
    state.is_exact = !lanes_above(splat(kLeastSum), top);
    if (!state.is_exact) take_likeliest(inner, top < kLeastSum);
    return state.inner = inner;
  }

  // False if no lane can be in range.
  NBPC_NOINLINE bool factorise() {
    const Groups& groups = groups_[resource_];
    find_offsets();
    Vec power{}, tops[3];
    for (int antenna = 0; antenna < signal_.antennas; ++antenna) {
      const ComplexVec y = samples(block_, resource_)[antenna];
      power += y.re * y.re + y.im * y.im;
    }
    for (int group = 0; group < 3; ++group) {
      const int rows = groups.sizes[group], columns = groups.sizes[next(group)];
      Vec *logs = factor(group), *halves = scratch_, top{};
      for (int antenna = 0; antenna < signal_.antennas; ++antenna) {
        const ComplexVec *a = offsets(group, antenna), *b = offsets(next(group), antenna);
        for (int at = 0; at < columns; ++at) halves[at] = -0.5f * (b[at].re * b[at].re + b[at].im * b[at].im);
        top = splat(MaxLog::kZero);
        for (int row = 0; row < rows; ++row) {
          const Vec re = -2 * a[row].re, im = -2 * a[row].im, half = -0.125f * (re * re + im * im);
          Vec* line = logs + row * columns;
          for (int64_t at = 0; at < columns; ++at) {
            const Vec value = (antenna ? line[at] + half : half) + halves[at] + re * b[at].re + im * b[at].im;
            line[at] = value, top = max(top, value);
          }
        }
      }
      tops[group] = top;
    }
    // A total is at most the inner group's size, whose logarithm is below 10.
    const Ints hopeless = (power > kLoudest) | (tops[0] + tops[1] + tops[2] > kRange + 10);
    if (lanes_equal(to_floats(hopeless), Vec{}) == 0) return false;
    for (int group = 0; group < 3; ++group) {
      const Vec top = tops[group], lift = hopeless ? splat(MaxLog::kZero) : splat(kTop);
      Vec* entries = factor(group);
      for (int64_t at = 0, size = groups.pairs(group); at < size; ++at)
        entries[at] = exp(entries[at] - top + lift);
    }
    return true;
  }

  // Returns the largest total. A tile that reaches past the matrix repeats its last row or column.
  NBPC_NOINLINE Vec multiply(int inner) {
    const int* sizes = groups_[resource_].sizes;
    const int64_t depth = sizes[inner], rows = sizes[next(inner)], columns = sizes[next(next(inner))];
    const Vec *left = factor(inner), *outer = factor(next(inner)), *right = factor(next(next(inner)));
    Vec *weighted = scratch_, *out = totals(), top{};
    for (int64_t at = 0; at < depth; ++at) {
      const Vec weight = inner_weights()[at];
      for (int64_t row = 0; row < rows; ++row)
        weighted[row * (depth + 1) + at] = weight * left[at * rows + row];
    }
    for (int64_t row = 0; row < rows; row += kRows) {
      const int64_t down = row + 1 < rows;
      const Vec *upper = weighted + row * (depth + 1), *lower = upper + down * (depth + 1);
      for (int64_t column = 0; column < columns; column += kColumns) {
        int64_t places[kColumns];
        Vec above[kColumns], below[kColumns];
        for_values<kColumns>(0, [&](int i) NBPC_LAMBDA {
          places[i] = std::min(column + i, columns - 1), above[i] = below[i] = Vec{};
        });
        for (int64_t at = 0; at < depth; ++at) {
          for_values<kColumns>(0, [&](int i) NBPC_LAMBDA {
            // Volatile, or the compiler loads it for each use, and loads are the bottleneck.
            const Vec entry = static_cast<const volatile Vec*>(right + places[i] * depth)[at];
            above[i] += upper[at] * entry, below[i] += lower[at] * entry;
          });
        }
        for_values<kColumns>(0, [&](int i) NBPC_LAMBDA {
          const int64_t one = row * columns + places[i], two = one + down * columns;
          const Vec first = above[i] * kShrink * outer[one], second = below[i] * kShrink * outer[two];
          out[one] = first, out[two] = second, top = max(top, max(first, second));
        });
      }
    }
    return top;
  }

  // In the chosen lanes, each total becomes its largest term.
  NBPC_NOINLINE void take_likeliest(int inner, Ints chosen) {
    const int* sizes = groups_[resource_].sizes;
    const int by_row = next(inner), by_column = next(by_row), antennas = signal_.antennas;
    const int depth = sizes[inner], rows = sizes[by_row], columns = sizes[by_column];
    Vec *weights = scratch_, *logs = weights + widest_, *out = totals(), top = splat(MaxLog::kZero);
    find_offsets();
    for (int at = 0; at < depth; ++at) weights[at] = log(inner_weights()[at]);
    const auto find = [&](int antennas) NBPC_LAMBDA {
      const ComplexVec *a = offsets(by_row, 0), *b = offsets(by_column, 0), *c = offsets(inner, 0);
      const size_t step = size_t{3} * widest_;
      for (int row = 0; row < rows; ++row) {
        for (int column = 0; column < columns; column += kColumns) {
          Vec best[kColumns];
          for_values<kColumns>(0, [&](int j) NBPC_LAMBDA { best[j] = splat(MaxLog::kZero); });
          for (int at = 0; at < depth; ++at) {
            for_values<kColumns>(0, [&](int j) NBPC_LAMBDA {
              Vec term = weights[at];
              for (int antenna = 0; antenna < antennas; ++antenna) {
                const size_t skip = antenna * step;
                const ComplexVec &u = a[skip + row], &v = b[skip + std::min(column + j, columns - 1)];
                const Vec re = u.re + v.re + c[skip + at].re, im = u.im + v.im + c[skip + at].im;
                term = term - re * re - im * im;
              }
              best[j] = max(best[j], term);
            });
          }
          for_values<kColumns>(0, [&](int j) NBPC_LAMBDA {
            top = max(top, logs[row * columns + std::min(column + j, columns - 1)] = best[j]);
          });
        }
      }
    };
    antennas == 1 ? find(1) : find(antennas);
    for (int at = 0; at < rows * columns; ++at) out[at] = chosen ? exp(logs[at] - top) : out[at];
  }

  const std::vector<Groups> groups_;
  const int widest_, matrix_size_;
  const bool keeps_;
  std::vector<State> states_;
  Vecs kept_, offsets_, scratch_;
  int block_ = 0, resource_ = 0;
  bool has_offsets_ = false;
};

}  // namespace nbpc
