// The Wiener filter for one link at one antenna, as a weighted fit of the channel's modes. ops/mode_fit.py is
// the definition.
#pragma once

#include <cmath>

#include "moments.h"
#include "pilots.h"

namespace nbpc {

class ModeFit {
 public:
  // What a slot says about the channel: a precision, and that times the value.
  struct Reading {
    ComplexVec weighted;
    Vec precision;
  };

  explicit ModeFit(const PilotsAndPrior& prior)
      : readings(prior.slots),
        prior_(prior),
        row_(prior.slots),
        solved_(kTile * prior.modes),
        products_(prior.modes * prior.modes),
        matches_(prior.modes),
        known_(products_.size()) {}

  // Reads the pilots of a `row` [frame][antenna][link] that lie in a band, and adds their slots.
  void read_pilots(int64_t row, int band, float least_noise, std::vector<int>& slots) {
    const float* values = reinterpret_cast<const float*>(&prior_.pilots[row * prior_.count]);
    for (int block = 0; block < prior_.pilot_blocks; ++block) {
      const int slot = prior_.pilot_slot(row % prior_.links) + block;
      const Ints pilot = block * kLanes + lane_numbers(), at = 2 * min(pilot, splat(prior_.count - 1));
      const Vec counts = (pilot < prior_.count) & prior_.in_band(slot, band) ? splat(1.f) : Vec{};
      if (!lanes_above(counts, Vec{})) continue;
      const Vec precision = counts * (1 / std::max(prior_.noise[row], least_noise));
      readings[slot] = {ComplexVec{gather(values, at), gather(values + 1, at)} * precision, precision};
      slots.push_back(slot);
    }
  }

  // Takes the first profile that explains the readings of these slots no worse than the next.
  void fit(const std::vector<int>& slots) {
    Vec precision{};
    for (int slot : slots) precision += readings[slot].precision;
    std::fill(known_.begin(), known_.end(), false);
    for (int profile = 0; profile < prior_.profiles; ++profile) {
      factorise(prior_.spectrum(profile), slots, total(precision), next_);
      if (profile && !(next_.evidence > best_.evidence)) break;
      std::swap(best_, next_);
    }
  }

  // Moves the estimate by `size` standard deviations along each axis, in a direction that `key` decides.
  void perturb(float size, int key) {
    for (size_t index = 0; index < best_.modes.size(); ++index) {
      const int at = (key + best_.modes[index]) % kPhases;
      best_.mean[index] += std::polar<double>(size, 2 * M_PI / kPhases * (at * at % kPhases));
    }
  }

  // Calls take(slot, the channel there).
  template <class Take>
  void predict(const std::vector<int>& slots, Take take) {
    const int size = best_.modes.size(), count = slots.size();
    steps_.clear();
    for (int i = 0; i < size; ++i) {
      const Double* row = &best_.factor[i * size];
      steps_.push_back(Complex(best_.deviations[i] * row[i]));
      for (int j = 0; j < i; ++j) steps_.push_back(Complex(std::conj(row[j]) * row[i].real()));
      steps_.push_back(Complex(best_.mean[i]));
    }
    for (int first = 0; first < count; first += kTile) {
      Moments channel[kTile];
      for (Moments& each : channel) each = Moments{{Vec{}, Vec{}}, splat(best_.unexplained)};
      const Complex* step = steps_.data();
      for (int i = 0; i < size; ++i, ++step) {
        const ComplexVec* shape = prior_.shape(best_.modes[i]);
        const Vec scale = splat(step++->real());
        ComplexVec x[kTile];
        for_values<kTile>(
            0, [&](int at) NBPC_LAMBDA { x[at] = shape[slots[std::min(first + at, count - 1)]] * scale; });
        for (const ComplexVec *earlier = solved_, *end = earlier + i * kTile; earlier < end;
             earlier += kTile) {
          const ComplexVec factor = splat(*step++);
          for_values<kTile>(0,
                            [&](int at) NBPC_LAMBDA { x[at] = minus_product(x[at], earlier[at], factor); });
        }
        for_values<kTile>(0, [&](int at) NBPC_LAMBDA {
          solved_[i * kTile + at] = x[at];
          channel[at] = {plus_product(channel[at].mean, x[at], splat(*step)),
                         channel[at].variance + norm(x[at])};
        });
      }
      for (int at = 0; at < kTile && first + at < count; ++at) take(slots[first + at], channel[at]);
    }
  }

  float unexplained() const { return best_.unexplained; }

  const Array<Reading> readings;  // [slot]

 private:
  using Double = std::complex<double>;
  static constexpr int kTile = 4, kPhases = 1021;
  static constexpr float kLeastSnr = 0.2f;

  // With D the modes' deviations and G their weighted products, I + D·G·D = L·L^H.
  struct Posterior {
    std::vector<int> modes;
    std::vector<double> deviations;
    std::vector<Double> factor, mean;  // L with its diagonal inverted, and L^-1·D·matches
    double evidence = 0;
    float unexplained = 0;
  };

  // a·conj(b), without the library's care for infinities.
  static Double times_conj(Double a, Double b) {
    return {a.real() * b.real() + a.imag() * b.imag(), a.imag() * b.real() - a.real() * b.imag()};
  }

  // Completes the row of G for the last of `modes`. Profiles share the entries.
  NBPC_NOINLINE void multiply(const int* modes, int count, const std::vector<int>& slots) {
    const int mode = modes[count - 1], first = mode * prior_.modes;
    missing_.clear();
    for (int index = 0; index < count; ++index)
      if (!known_[first + modes[index]]) missing_.push_back(modes[index]);
    if (missing_.empty()) return;
    ComplexVec match{};
    for (int slot : slots) {
      const ComplexVec shape = conj(prior_.shape(mode)[slot]);
      row_[slot] = shape * readings[slot].precision,
      match = plus_product(match, shape, readings[slot].weighted);
    }
    matches_[mode] = {total(match.re), total(match.im)};
    for (size_t start = 0; start < missing_.size(); start += kTile) {
      const ComplexVec* shapes[kTile];
      ComplexVec sums[kTile] = {};
      const int used = std::min<int>(kTile, missing_.size() - start);
      for (int at = 0; at < kTile; ++at) shapes[at] = prior_.shape(missing_[start + std::min(at, used - 1)]);
      for (int slot : slots) {
        const ComplexVec left = row_[slot];
        for_values<kTile>(
            0, [&](int at) NBPC_LAMBDA { sums[at] = plus_product(sums[at], left, shapes[at][slot]); });
      }
      for_values<kTile>(0, [&](int at) NBPC_LAMBDA {
        if (at >= used) return;
        const int entry = first + missing_[start + at];
        products_[entry] = {total(sums[at].re), total(sums[at].im)}, known_[entry] = true;
      });
    }
  }

  void factorise(const float* spectrum, const std::vector<int>& slots, float precision, Posterior& out) {
    out.modes.clear(), out.deviations.clear();
    out.evidence = 0, out.unexplained = spectrum[prior_.modes];
    for (int mode = 0; mode < prior_.modes; ++mode) {
      if (spectrum[mode] * precision > kLeastSnr) {
        out.modes.push_back(mode), out.deviations.push_back(std::sqrt(spectrum[mode]));
      } else {
        out.unexplained += spectrum[mode];
      }
    }
    const int size = out.modes.size();
    out.factor.resize(size * size), out.mean.resize(size);
    for (int i = 0; i < size; ++i) {
      multiply(out.modes.data(), i + 1, slots);
      const Complex* products = &products_[out.modes[i] * prior_.modes];
      Double *row = &out.factor[i * size], match = Double(matches_[out.modes[i]]) * out.deviations[i];
      for (int j = 0; j <= i; ++j) {
        const Double* other = &out.factor[j * size];
        Double entry = Double(products[out.modes[j]]) * (out.deviations[i] * out.deviations[j]);
        for (int k = 0; k < j; ++k) entry -= times_conj(row[k], other[k]);
        if (j < i) {
          row[j] = entry * other[j].real();
          match -= times_conj(row[j], std::conj(out.mean[j]));
        } else {  // only rounding takes a pivot below 1
          const double pivot = 1 + std::max(entry.real(), 0.);
          row[i] = 1 / std::sqrt(pivot), out.mean[i] = match * row[i].real();
          out.evidence += times_conj(out.mean[i], out.mean[i]).real() - std::log(pivot);
        }
      }
    }
  }

  const PilotsAndPrior& prior_;
  const Array<ComplexVec> row_, solved_;
  std::vector<Complex> products_, matches_, steps_;
  std::vector<char> known_;
  std::vector<int> missing_;
  Posterior best_, next_;
};

}  // namespace nbpc
