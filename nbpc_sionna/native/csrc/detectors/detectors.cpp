// The detectors by name.
#include "enumerating_detector.h"
#include "ep_detector.h"

namespace nbpc {

std::unique_ptr<Detector> make_detector(const std::string& method, const Graph& graph,
                                        const Observations& observations, bool full_messages) {
  const auto enumerating = [&](auto semiring) -> std::unique_ptr<Detector> {
    using S = decltype(semiring);
    if (graph.order == 4)
      return std::make_unique<EnumeratingDetector<S, 4>>(graph, observations, full_messages);
    return std::make_unique<EnumeratingDetector<S, 0>>(graph, observations, full_messages);
  };
  if (method == "exact") return enumerating(SumProduct{});
  if (method == "maxlog") return enumerating(MaxLog{});
  if (method == "ep") return std::make_unique<EpDetector>(graph, observations, full_messages);
  throw std::invalid_argument("unknown detector");
}

}  // namespace nbpc
