// Spreads the items of a batch over threads.
#pragma once

#include <atomic>

#include "buffers.h"

namespace nbpc {

// Shared by all calls: nbpc.h explains them.
inline std::atomic<int> thread_limit{1};
alignas(64) inline std::atomic<int64_t> frames_done{0};
alignas(64) inline std::atomic<int64_t> interruptions{0};

// Runs work(context) on this thread, and on up to `helpers` persistent ones as they become free. Returns
// when all that began have ended, and throws what one of them threw.
void run_together(int helpers, void (*work)(void*), void* context);

// Each thread calls `make_worker` once, and then the result on one item after another. Threads take
// `chunk` items at a time, which should be worth the 10 microseconds that waking a thread costs.
template <class MakeWorker>
void for_each_item(int64_t items, int chunk, MakeWorker make_worker) {
  if (items == 0) return;
  const int64_t interruptions_before = interruptions;
  alignas(64) std::atomic<int64_t> taken{0};
  auto run = [&] {
    if (taken >= items) return;
    try {
      const FlushSubnormals flush;
      auto worker = make_worker();
      for (int64_t first; (first = taken.fetch_add(chunk)) < items;) {
        if (interruptions != interruptions_before) throw std::runtime_error("interrupted");
        for (int64_t item = first; item < std::min(first + chunk, items); ++item) worker(item);
      }
    } catch (...) {
      taken = items;
      throw;
    }
  };
  const int helpers = static_cast<int>(std::min<int64_t>(thread_limit - 1, (items - 1) / chunk));
  run_together(helpers, [](void* work) { (*static_cast<decltype(run)*>(work))(); }, &run);
}

}  // namespace nbpc
