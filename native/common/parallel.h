// Splits a loop over a few threads that sleep between frames.
#pragma once

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

// Calls `body(i)` for each i below `count`, on this thread and up to `threads - 1` others, and
// rethrows the first exception once all have finished.
inline void parallelFor(size_t count, int threads, const std::function<void(size_t)>& body) {
  struct Loop {
    const std::function<void(size_t)>& body;
    size_t count, next = 0, done = 0;
    std::exception_ptr thrown = nullptr;
  };
  struct Pool {
    std::mutex mutex;
    std::condition_variable invited, finished;
    std::deque<Loop*> invitations;
    size_t workers = 0;

    void help(Loop& loop, std::unique_lock<std::mutex>& lock) {
      while (loop.next < loop.count) {
        size_t index = loop.next++;
        std::exception_ptr thrown;
        lock.unlock();
        try {
          loop.body(index);
        } catch (...) {
          thrown = std::current_exception();
        }
        lock.lock();
        if (!loop.thrown) loop.thrown = thrown;
        if (++loop.done == loop.count) finished.notify_all();
      }
    }
    [[noreturn]] void serve() {
      std::unique_lock lock(mutex);
      for (;;) {
        invited.wait(lock, [this] { return !invitations.empty(); });
        Loop* loop = invitations.front();
        invitations.pop_front();
        help(*loop, lock);
      }
    }
  };

  if (threads <= 1 || count <= 1) {
    for (size_t i = 0; i < count; i++) body(i);
    return;
  }
  // Never destroyed: its threads are still asleep in it when the process exits.
  static Pool& pool = *new Pool;
  size_t helpers = std::min(count, static_cast<size_t>(threads)) - 1;
  Loop loop{body, count};
  std::unique_lock lock(pool.mutex);
  for (; pool.workers < helpers; pool.workers++) std::thread([] { pool.serve(); }).detach();
  pool.invitations.insert(pool.invitations.end(), helpers, &loop);
  for (size_t i = 0; i < helpers; i++) pool.invited.notify_one();
  pool.help(loop, lock);
  pool.invitations.erase(std::remove(pool.invitations.begin(), pool.invitations.end(), &loop), pool.invitations.end());
  pool.finished.wait(lock, [&] { return loop.done == count; });
  if (loop.thrown) std::rethrow_exception(loop.thrown);
}
