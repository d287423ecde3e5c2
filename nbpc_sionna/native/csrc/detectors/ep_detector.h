// Expectation propagation. ops/detectors/expectation_propagation.py explains the method.
#pragma once

#include "detector.h"

namespace nbpc {

class EpDetector final : public Detector {
 public:
  EpDetector(const Graph& graph, const ReceivedSignal& signal, bool full_messages)
      : Detector(graph, signal, full_messages),
        factors_(size_t{5} * signal.blocks * graph.edges() * signal.antennas),
        terms_(5 * graph.edges() * signal.antennas),
        later_(5 * (graph.max_degree + 1)),
        belief_(graph.order) {}

  void refresh(int user) override {
    for (int block = 0; block < signal_.blocks; ++block) {
      flood(
          user, [&](int edge) { describe_signal(block, edge); },
          [&](int resource, int first, int end) { cancel_others(block, resource, first, end); });
    }
  }

  void remember() override {
    Detector::remember();
    remembered_factors_.assign(factor(0, 0), factor(signal_.blocks, 0));
  }

  void recall() override {
    Detector::recall();
    std::copy(remembered_factors_.begin(), remembered_factors_.end(), factor(0, 0));
  }

 private:
  static constexpr float kLargestShare = 0.7f;

  // A vector and a symmetric matrix over (real, imaginary): mean and covariance, or their natural form.
  struct Gaussian {
    Vec x, y, xx, xy, yy;

    NBPC_INLINE Gaussian operator+(const Gaussian& o) const {
      return {x + o.x, y + o.y, xx + o.xx, xy + o.xy, yy + o.yy};
    }

    // As seen through multiplication by re + i·im.
    NBPC_INLINE Gaussian turned(Vec re, Vec im) const {
      const Vec rr = re * re, ii = im * im, ri = re * im;
      return {re * x - im * y, im * x + re * y, rr * xx - 2 * ri * xy + ii * yy,
              ri * (xx - yy) + (rr - ii) * xy, ii * xx + 2 * ri * xy + rr * yy};
    }
  };

  Gaussian* factor(int block, int edge) const {
    return reinterpret_cast<Gaussian*>(factors_.scalars()) +
           (block * graph_.edges() + edge) * signal_.antennas;
  }
  Gaussian* term(int edge) const {
    return reinterpret_cast<Gaussian*>(terms_.scalars()) + edge * signal_.antennas;
  }

  void forget() override {
    std::memset(factors_.scalars(), 0, sizeof(Gaussian) * signal_.blocks * graph_.edges() * signal_.antennas);
  }

  void describe_signal(int block, int edge) {
    Vec* belief = belief_;
    user_message(belief, edge, true, block, 1);
    from_logs<SumProduct, 0>(belief, graph_.order, [&](int label) NBPC_LAMBDA { return belief[label]; });
    Vec total{};
    Gaussian p{};
    for (int label = 0; label < graph_.order; ++label) {
      const Complex point = graph_.point(edge, label);
      total += belief[label], p.x += belief[label] * point.real(), p.y += belief[label] * point.imag();
    }
    const Vec scale = 1 / total;
    p.x *= scale, p.y *= scale;
    for (int label = 0; label < graph_.order; ++label) {
      const Complex point = graph_.point(edge, label);
      const Vec x = point.real() - p.x, y = point.imag() - p.y, weight = belief[label] * scale;
      p.xx += weight * x * x, p.xy += weight * x * y, p.yy += weight * y * y;
    }
    for (int antenna = 0; antenna < signal_.antennas; ++antenna) {
      const Gaussian& f = factor(block, edge)[antenna];
      const Vec trace = p.xx * f.xx + 2 * p.xy * f.xy + p.yy * f.yy;
      const Vec share = kLargestShare / max(trace, splat(kLargestShare));
      // The matrix I - share·covariance·precision, and its inverse applied to mean and covariance.
      const Vec a = 1 - share * (p.xx * f.xx + p.xy * f.xy), b = -share * (p.xx * f.xy + p.xy * f.yy);
      const Vec c = -share * (p.xy * f.xx + p.yy * f.xy), d = 1 - share * (p.xy * f.xy + p.yy * f.yy);
      const Vec inverse = 1 / max(a * d - b * c, splat(1 - kLargestShare));
      const Vec x = p.x - share * (p.xx * f.x + p.xy * f.y), y = p.y - share * (p.xy * f.x + p.yy * f.y);
      const Gaussian cavity{inverse * (d * x - b * y), inverse * (a * y - c * x),
                            inverse * (d * p.xx - b * p.xy), inverse * (d * p.xy - b * p.yy),
                            inverse * (a * p.yy - c * p.xy)};
      const ComplexVec gain = gains(block, edge)[antenna];
      term(edge)[antenna] = cavity.turned(gain.re, gain.im);
    }
  }

  void cancel_others(int block, int resource, int first, int end) {
    const int start = graph_.first_edge[resource], stop = graph_.first_edge[resource + 1];
    Gaussian* later = reinterpret_cast<Gaussian*>(later_.scalars());
    for (int antenna = 0; antenna < signal_.antennas; ++antenna) {
      // Sums from both ends: subtracting a user from the total would cancel badly at high SNR.
      later[stop - 1 - start] = Gaussian{};
      for (int edge = stop - 1; edge > first; --edge)
        later[edge - 1 - start] = later[edge - start] + term(edge)[antenna];
      Gaussian earlier{};
      for (int edge = start; edge < end; earlier = earlier + term(edge++)[antenna]) {
        if (edge < first) continue;
        const Gaussian others = earlier + later[edge - start];
        const ComplexVec sample = samples(block, resource)[antenna], gain = gains(block, edge)[antenna];
        const Vec spread = max(others.xx + others.yy, Vec{}), noise = 0.5f + 1e-4f * spread;
        const Vec xx = others.xx + noise, yy = others.yy + noise, xy = others.xy;
        const Vec inverse = 1 / max(xx * yy - xy * xy, noise * noise);
        const Vec x = sample.re - others.x, y = sample.im - others.y;
        const Gaussian natural{inverse * (yy * x - xy * y), inverse * (xx * y - xy * x), inverse * yy,
                               -inverse * xy, inverse * xx};
        factor(block, edge)[antenna] = natural.turned(gain.re, -gain.im);
      }
    }
    for (int edge = first; edge < end; ++edge) {
      Gaussian f{};
      for (int antenna = 0; antenna < signal_.antennas; ++antenna) f = f + factor(block, edge)[antenna];
      normalise_logs<0>(to_user(block, edge), graph_.order, kCertain, [&](int label) NBPC_LAMBDA {
        const float x = graph_.point(edge, label).real(), y = graph_.point(edge, label).imag();
        return f.x * x + f.y * y - f.xx * (x * x / 2) - f.xy * (x * y) - f.yy * (y * y / 2);
      });
    }
  }

  Vecs factors_, terms_, later_, belief_;
  std::vector<Gaussian> remembered_factors_;
};

}  // namespace nbpc
