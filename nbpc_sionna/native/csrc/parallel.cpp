// The threads that help all calls. They start when first needed, and sleep between calls.
#include "parallel.h"

#include <pthread.h>

#include <condition_variable>
#include <exception>
#include <mutex>

namespace nbpc {

class Pool {
 public:
  // Never destroyed, as its threads outlive the program's static objects. A forked child has none of them,
  // and may find the lock held, so it gets a new pool.
  static Pool& shared() { return *shared_; }

  void run(int helpers, void (*work)(void*), void* context) {
    Task task{work, context, helpers};
    std::unique_lock<std::mutex> guard(lock_);
    while (threads_ < helpers && start_thread()) ++threads_;  // those that did start do the work
    open_.push_back(&task);
    for (int woken = 0; woken < helpers; ++woken) offered_.notify_one();
    take_part(task, guard);
    close(task);
    task.ended.wait(guard, [&] { return task.running == 0; });
    if (task.failure) std::rethrow_exception(task.failure);
  }

 private:
  struct Task {
    void (*work)(void*);
    void* context;
    int seats, running = 0;
    std::exception_ptr failure{};
    std::condition_variable ended{};
  };

  static Pool* first() {
    pthread_atfork(nullptr, nullptr, [] { new (shared_) Pool; });
    return new Pool;
  }

  bool start_thread() {
    pthread_t thread;
    const auto serve = [](void* pool) -> void* { static_cast<Pool*>(pool)->serve(); };
    return pthread_create(&thread, nullptr, serve, this) == 0 && pthread_detach(thread) == 0;
  }

  [[noreturn]] void serve() {
    for (std::unique_lock<std::mutex> guard(lock_);;) {
      offered_.wait(guard, [&] { return !open_.empty(); });
      Task& task = *open_.front();
      if (--task.seats == 0) close(task);
      take_part(task, guard);
      if (task.running == 0) task.ended.notify_one();
    }
  }

  void take_part(Task& task, std::unique_lock<std::mutex>& guard) {
    std::exception_ptr failure;
    ++task.running;
    guard.unlock();
    try {
      task.work(task.context);
    } catch (...) {
      failure = std::current_exception();
    }
    guard.lock();
    if (failure) task.failure = failure;
    --task.running;
  }

  void close(Task& task) { open_.erase(std::remove(open_.begin(), open_.end(), &task), open_.end()); }

  static inline Pool* const shared_ = first();

  std::mutex lock_;
  std::condition_variable offered_;
  std::vector<Task*> open_;  // those with free seats, the oldest first
  int threads_ = 0;
};

void run_together(int helpers, void (*work)(void*), void* context) {
  helpers > 0 ? Pool::shared().run(helpers, work, context) : work(context);
}

}  // namespace nbpc
