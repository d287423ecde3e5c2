// Spreads the items of a batch over threads.
#pragma once

#include <atomic>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>

#include "buffers.h"

namespace nbpc {

// Shared by all calls: nbpc.h explains them.
inline std::atomic<int> thread_limit{1};
inline std::atomic<int64_t> frames_done{0}, interruptions{0};

// Each thread calls `make_worker` once, and then the result on one item after another. Threads take
// `chunk` items at a time, which should be worth the 50 microseconds that starting a thread costs.
template <class MakeWorker>
void for_each_item(int64_t items, int chunk, MakeWorker make_worker) {
  if (items == 0) return;
  const int64_t interruptions_before = interruptions;
  std::atomic<int64_t> taken{0};
  std::exception_ptr failure;
  std::mutex failure_lock;
  const auto run = [&] {
    try {
      const FlushSubnormals flush;
      auto worker = make_worker();
      for (int64_t first; (first = taken.fetch_add(chunk)) < items;) {
        if (interruptions != interruptions_before) throw std::runtime_error("interrupted");
        for (int64_t item = first; item < std::min(first + chunk, items); ++item) worker(item);
      }
    } catch (...) {
      const std::lock_guard<std::mutex> guard(failure_lock);
      failure = std::current_exception();
    }
  };
  const int64_t wanted = std::min<int64_t>(thread_limit, 1 + (items - 1) / chunk);
  std::vector<std::thread> helpers;
  helpers.reserve(wanted);
  try {
    while (static_cast<int64_t>(helpers.size()) + 1 < wanted) helpers.emplace_back(run);
  } catch (const std::system_error&) {
    // The threads that did start do the work.
  }
  run();
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace nbpc
