// The detectors by name.
#include "enumerating_detector.h"
#include "ep_detector.h"

namespace nbpc {

template <class S, int M, int P>
static std::unique_ptr<Detector> make_enumerating(const Graph& graph, const Observations& observations,
                                                  bool full_messages, Projections projections) {
  return std::make_unique<EnumeratingDetector<S, M, P>>(graph, observations, full_messages,
                                                        std::move(projections));
}

std::unique_ptr<Detector> make_detector(const std::string& method, const Graph& graph,
                                        const Observations& observations, bool full_messages) {
  const auto enumerating = [&](auto semiring) -> std::unique_ptr<Detector> {
    using S = decltype(semiring);
    Projections projections(graph);
    const bool fours = projections.common_count(0, graph.edges()) == 4;
    const auto make = fours && graph.order == 4    ? make_enumerating<S, 4, 4>
                      : fours && graph.order == 16 ? make_enumerating<S, 16, 4>
                                                   : make_enumerating<S, 0, 0>;
    return make(graph, observations, full_messages, std::move(projections));
  };
  if (method == "exact") return enumerating(SumProduct{});
  if (method == "maxlog") return enumerating(MaxLog{});
  if (method == "ep") return std::make_unique<EpDetector>(graph, observations, full_messages);
  throw std::invalid_argument("unknown detector");
}

}  // namespace nbpc
