// A link's channel from its pilots. core/estimation.py makes and explains the tables, and
// channels/estimation.py is the definition.
#pragma once

#include <cmath>

#include "interleaved.h"

namespace nbpc {

// Checked, and shared by all threads.
struct EstimatorTables {
  static constexpr int kPadding = 8;
  struct Window {
    int filter, column, start, count;
  };
  // Elements that follow each other in one symbol.
  struct Run {
    int symbol, start, count, target;
  };
  struct Term {
    int row;
    Complex shape;
  };

  explicit EstimatorTables(Buffers& operands) {
    const auto sizes = operands.next<int32_t>("the estimator's sizes", {3});
    width = setting(sizes[0], 1, 4096, "a grid must have between 1 and 4096 subcarriers");
    pilots = setting(sizes[1], 1, 1 << 22, "a link must have between 1 and 2^22 pilots");
    is_linear = sizes[2], row_blocks = blocks_for(2 * (width + kPadding));
    const auto places = operands.next<int32_t>("the estimated elements", {kAny});
    targets = places.length(0, 1, 1 << 24, "between 1 and 2^24 elements can be estimated");
    elements = places.data, least_noise = operands.next<float>("the least noise", {1})[0];
    power = operands.next<float>("the channel's power", {targets}).data;
    read_shapes(operands.next<Complex>("the shapes over time", {kAny, kAny}));
    find_runs();
    read_filters(operands);
    if (is_linear) read_interpolation(operands);
  }

  Window window(int link, int index) const {
    const int32_t* at = windows_ + 4 * (int64_t{link} * windows + index);
    return {at[0], at[1], at[2], at[3]};
  }

  int links, pilots, targets, width, row_blocks, symbols, windows, window_size, modes, terms, span = 0;
  int used_terms = 1;           // the others are padding
  std::vector<int> used_modes;  // of each filter
  bool is_linear, is_scattered;
  float least_noise;
  const int32_t *elements, *members, *neighbours = nullptr;
  const float *power, *strengths, *fractions = nullptr, *noise_gains = nullptr, *errors = nullptr;
  const Complex *shapes, *to_modes, *weights = nullptr;
  std::vector<std::vector<Term>> terms_at;  // each symbol
  std::vector<Run> runs;                    // if the elements are scattered, the whole grid's symbols

 private:
  void read_shapes(const Tensor<Complex>& given) {
    terms = given.length(0, 1, 4096, "an estimate must have between 1 and 4096 terms");
    symbols = given.length(1, 1, 4096, "a grid must have between 1 and 4096 symbols");
    shapes = given.data, terms_at.resize(symbols);
    for (int at = 0; at < terms * symbols; ++at) {
      if (shapes[at] == 0.f) continue;
      terms_at[at % symbols].push_back({at / symbols, shapes[at]}), used_terms = at / symbols + 1;
    }
  }

  void find_runs() {
    for (int target = 0; target < targets; ++target) {
      const int element =
          setting(elements[target], 0, symbols * width - 1, "an element lies outside the grid");
      if (target && element == elements[target - 1] + 1 && runs.back().start + runs.back().count < width) {
        ++runs.back().count;
      } else {
        runs.push_back({element / width, element % width, 1, target});
      }
    }
    if (!(is_scattered = runs.size() * 16 > size_t(targets))) return;
    runs.clear();
    for (int symbol = 0; symbol < symbols; ++symbol) runs.push_back({symbol, 0, width, symbol * width});
  }

  static const int32_t* pilot_numbers(const Tensor<int32_t>& given, int count) {
    for (size_t at = 0, size = size_of(given.shape); at < size; ++at)
      setting(given[at], 0, count - 1, "the estimator names a pilot that does not exist");
    return given.data;
  }

  void read_filters(Buffers& operands) {
    const auto taken = operands.next<int32_t>("the windows' pilots", {kAny, kAny, kAny});
    links = taken.length(0, 1, 1024, "an estimator must have between 1 and 1024 links");
    windows = taken.length(1, 1, 4096, "a link must have between 1 and 4096 windows");
    window_size = taken.length(2, 1, pilots, "a window must have some of its link's pilots");
    members = pilot_numbers(taken, pilots);
    windows_ = operands.next<int32_t>("the windows", {links, windows, 4}).data;
    const auto powers = operands.next<float>("the modes' strengths", {kAny, kAny});
    const int filters = powers.length(0, 1, 1 << 22, "there must be between 1 and 2^22 filters");
    modes = powers.length(1, 1, 1 << 16, "a filter must have between 1 and 65,536 modes");
    require(modes % kPadding == 0, "the modes must be padded");
    strengths = powers.data, used_modes.assign(filters, 1);
    for (int64_t at = 0; at < int64_t{filters} * modes; ++at)
      if (strengths[at] != 0) used_modes[at / modes] = at % modes + 1;
    to_modes = operands.next<Complex>("the pilots' modes", {filters, window_size, modes}).data;
    if (!is_linear) {
      const auto given = operands.next<Complex>("the filters' weights", {filters, modes, terms, kAny});
      weights = given.data, span = given.length(3, 1, 1 << 14, "a filter must have up to 16,384 columns");
    }
    for (int link = 0; link < links; ++link) {
      int end = 0;
      for (int index = 0; index < windows; ++index) {
        const Window each = window(link, index);
        setting(each.filter, 0, filters - 1, "a window's filter does not exist");
        require(each.start == end, "the windows must follow each other");
        end += setting(each.count, 0, width - end, "a window leaves the grid");
        if (!is_linear) setting(each.column, 0, span - each.count - kPadding, "a window leaves its filter");
      }
      require(end == width, "the windows must cover the grid");
    }
  }

  void read_interpolation(Buffers& operands) {
    neighbours = pilot_numbers(operands.next<int32_t>("the neighbours", {links, terms, width, 2}), pilots);
    fractions = operands.next<float>("the fractions", {links, terms, width}).data;
    noise_gains = operands.next<float>("the noise's gains", {links, targets}).data;
    errors = operands.next<float>("the errors of interpolation", {links, targets}).data;
  }

  const int32_t* windows_;
};

// One for each thread. `noise` is the variance of a link's least-squares values.
class PilotEstimator {
 public:
  explicit PilotEstimator(const EstimatorTables& tables)
      : tables_(tables),
        mode_blocks_(blocks_for(2 * tables.modes)),
        rows_(size_t(kTogether) * tables.used_terms * tables.row_blocks),
        modes_(kTogether * mode_blocks_),
        gains_(mode_blocks_),
        heard_(size_t(kTogether) * tables.window_size),
        grid_(tables.is_scattered ? size_t(tables.symbols) * tables.width : 0),
        variances_(tables.links),
        noises_(tables.links) {}

  // From a frame's values [antenna][link][pilot] to this link's part of h [antenna][link][target]. Returns
  // the log-likelihood ratio of sent to silent.
  float estimate(int link, int antennas, const Complex* observed, float noise, Complex* h) {
    float presence = 0;
    for (int64_t antenna = 0; antenna < antennas; antenna += kTogether) {
      const int64_t row = antenna * tables_.links + link;
      const Complex* from = observed + row * tables_.pilots;
      presence += antenna + 1 < antennas
                      ? at_antennas<kTogether>(link, from, noise, h + row * tables_.targets)
                      : at_antennas<1>(link, from, noise, h + row * tables_.targets);
    }
    return presence;
  }

  // Of the error [target], at any antenna. It is kept until the link's noise changes.
  const float* variance(int link, float noise) {
    std::vector<float>& kept = variances_[link];
    if (kept.empty() || noises_[link] != noise) {
      kept.resize(tables_.targets), noises_[link] = noise;
      write_variance(link, noise, kept.data());
    }
    return kept.data();
  }

  void write_variance(int link, float noise, float* to) {
    const EstimatorTables& t = tables_;
    if (t.is_linear) {
      const int64_t first = int64_t{link} * t.targets;
      for (int at = 0; at < t.targets; ++at)
        to[at] = noise * t.noise_gains[first + at] + t.errors[first + at];
      return;
    }
    const int stride = t.width + t.kPadding;
    explained_.assign(size_t(t.symbols) * stride, 0.f);
    for (int index = 0; index < t.windows; ++index) explain(t.window(link, index), noise, stride);
    for (int at = 0; at < t.targets; ++at) {
      const Complex parts = explained_[t.elements[at] + t.elements[at] / t.width * t.kPadding];
      to[at] = std::max(t.power[at] - parts.real() - parts.imag(), 0.f);
    }
  }

 private:
  using Window = EstimatorTables::Window;
  static constexpr int kTogether = 2;  // antennas that share each load of a table

  Complex* row(int antenna, int term) const {
    return reinterpret_cast<Complex*>(rows_ +
                                      size_t(antenna * tables_.used_terms + term) * tables_.row_blocks);
  }
  const Complex* weights(const Window& window, int term) const {
    return tables_.weights + (int64_t{window.filter} * tables_.modes * tables_.terms + term) * tables_.span +
           window.column;
  }

  template <int kAntennas>
  float at_antennas(int link, const Complex* observed, float noise, Complex* h) {
    const EstimatorTables& t = tables_;
    const int64_t to_next = int64_t{t.links} * t.pilots;
    float presence = 0;
    for (int index = 0; index < t.windows; ++index) {
      const int32_t* members = t.members + (int64_t{link} * t.windows + index) * t.window_size;
      for (int antenna = 0; antenna < kAntennas; ++antenna) {
        for (int at = 0; at < t.window_size; ++at)
          heard_[antenna * t.window_size + at] = observed[antenna * to_next + members[at]];
      }
      presence += filter<kAntennas>(t.window(link, index), std::max(noise, t.least_noise));
    }
    for (int antenna = 0; antenna < kAntennas; ++antenna) {
      if (t.is_linear) interpolate(link, observed + antenna * to_next, antenna);
      sum_terms(antenna, h + int64_t{antenna} * t.links * t.targets);
    }
    return presence * t.pilots / (static_cast<float>(t.windows) * t.window_size);  // windows overlap
  }

  // Writes the window's part of the rows, and a little that the next window overwrites.
  template <int kAntennas>
  float filter(const Window& window, float noise) {
    const EstimatorTables& t = tables_;
    const int used = t.used_modes[window.filter];
    Complex* modes = reinterpret_cast<Complex*>(modes_.scalars());
    const int64_t to_next = mode_blocks_ * kLanes / 2;
    times_matrix<kAntennas>({heard_.data(), t.window_size}, t.window_size,
                            {t.to_modes + int64_t{window.filter} * t.window_size * t.modes, t.modes}, used,
                            {modes, to_next});
    const float* strengths = t.strengths + int64_t{window.filter} * t.modes;
    Vec presence{};
    for (int block = 0; block < blocks_for(2 * used); ++block) {
      const Vec strength = collect([&](int lane) { return strengths[(block * kLanes + lane) / 2]; });
      const Vec gain = 1 / (noise + strength), ratio = strength / noise;
      presence -= log(1 + ratio) * (0.5f * kAntennas);
      for (int antenna = 0; antenna < kAntennas; ++antenna) {
        Vec& value = modes_[antenna * mode_blocks_ + block];
        presence += value * value * gain * ratio, value *= gain;
      }
    }
    for (int term = 0; !t.is_linear && term < t.used_terms; ++term) {
      times_matrix<kAntennas>({modes, to_next}, used, {weights(window, term), int64_t{t.terms} * t.span},
                              window.count, {row(0, term) + window.start, row(1, 0) - row(0, 0)});
    }
    return total(presence);
  }

  void interpolate(int link, const Complex* observed, int antenna) {
    const EstimatorTables& t = tables_;
    for (int term = 0; term < t.used_terms; ++term) {
      const int64_t first = (int64_t{link} * t.terms + term) * t.width;
      Complex* to = row(antenna, term);
      for (int at = 0; at < t.width; ++at) {
        const int32_t* pair = t.neighbours + 2 * (first + at);
        to[at] = observed[pair[0]] + (observed[pair[1]] - observed[pair[0]]) * t.fractions[first + at];
      }
    }
  }

  void sum_terms(int antenna, Complex* h) {
    const EstimatorTables& t = tables_;
    for (const EstimatorTables::Run& run : t.runs) {
      float* to = floats((t.is_scattered ? grid_.data() : h) + run.target);
      const std::vector<EstimatorTables::Term>& terms = t.terms_at[run.symbol];
      const float* first = floats(row(antenna, 0) + run.start);
      const int64_t stride = t.row_blocks * kLanes;
      for (int at = 0, size = 2 * run.count; at < size; at += kLanes) {
        Vec by_real{}, by_imaginary{};
        for (const EstimatorTables::Term& term : terms) {
          const Vec values = load(first + term.row * stride + at);
          by_real += values * term.shape.real(), by_imaginary += values * term.shape.imag();
        }
        store_floats(to + at, joined(by_real, by_imaginary), size - at);
      }
    }
    for (int at = 0; t.is_scattered && at < t.targets; ++at) h[at] = grid_[t.elements[at]];
  }

  // Adds up the estimate's power, as two parts for each element, from the covariance of each two rows.
  void explain(const Window& window, float noise, int stride) {
    const EstimatorTables& t = tables_;
    const int used = t.used_modes[window.filter];
    float* gains = gains_.scalars();
    for (int mode = 0; mode < used; ++mode)
      gains[mode] =
          1 / (std::max(noise, t.least_noise) + t.strengths[int64_t{window.filter} * t.modes + mode]);
    for (int at = 0; at < 2 * window.count; at += kLanes) {
      const Vec within = at + lane_numbers() < 2 * window.count ? splat(1.f) : Vec{};
      for (int term = 0; term < t.used_terms; ++term) {
        for (int other = 0; other <= term; ++other) {
          const float *a = floats(weights(window, term)) + at, *b = floats(weights(window, other)) + at;
          Vec real{}, imaginary{};
          for (int64_t mode = 0, step = int64_t{2} * t.terms * t.span; mode < used; ++mode) {
            const Vec left = load(a + mode * step) * gains[mode], right = load(b + mode * step);
            real += left * right, imaginary += swap_lanes(left, 1) * right;
          }
          const Vec scale = within * (other < term ? 2.f : 1.f);
          real *= scale, imaginary *= scale * signs_of_parts();
          for (int symbol = 0; symbol < t.symbols; ++symbol) {
            const Complex x = t.shapes[term * t.symbols + symbol], y = t.shapes[other * t.symbols + symbol];
            float* sum = floats(&explained_[size_t(symbol) * stride + window.start]) + at;
            store(sum, load(sum) + real * (x.real() * y.real() + x.imag() * y.imag()) +
                           imaginary * (x.imag() * y.real() - x.real() * y.imag()));
          }
        }
      }
    }
  }

  const EstimatorTables& tables_;
  const int mode_blocks_;
  const Vecs rows_, modes_, gains_;
  std::vector<Complex> heard_, grid_, explained_;
  std::vector<std::vector<float>> variances_;
  std::vector<float> noises_;
};

}  // namespace nbpc
