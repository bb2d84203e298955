// One stream to or from a sound server. libpulse runs on a thread of its own, and an fd tells when there is news.
#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "audio/libpulse.h"
#include "common/fd.h"

class Stream {
 public:
  struct Options {
    std::string application, name;
    // All are empty for a stream that plays through the user's own server.
    std::string server, cookie, source, sink, watched;
  };

  struct News {
    bool ready = false;
    std::string failure;
    bool ranDry = false;
    // The answer to `measure`: how long all that has been written lasts from now, and the sink's own delay.
    std::optional<double> queuedMs;
    double sinkMs = 0;
    std::vector<uint8_t> recorded;
    std::optional<bool> isRecorded;
  };

  explicit Stream(Options options);
  ~Stream();

  int fd() const { return bell_.get(); }
  News take();

  // These are for a stream that plays, and do nothing until it is ready.
  void write(const void* samples, size_t bytes);
  void setPaused(bool paused);
  void flush();
  void measure();

 private:
  void connect(pa_mainloop_api* api);
  void onContextState();
  void onStreamState();
  void onRecorded();
  void onMeasured();
  void watch();
  void findRecorders();
  void onRecorder(const pulse::Recorder* recorder);
  void forget(pa_operation* operation);
  void fail();
  template <typename Change>
  void tell(Change change);
  template <typename Request>
  void ask(Request request);

  const pulse::Functions& pa_ = libpulse();
  const Options options_;
  Fd bell_;
  pa_threaded_mainloop* loop_ = nullptr;
  pa_context* context_ = nullptr;
  pa_stream* stream_ = nullptr;
  size_t silentBytes_ = 0;
  std::optional<uint32_t> watchedIndex_;
  // In the list that is coming.
  bool hasRecorder_ = false;
  std::atomic<bool> ready_{false};

  // Not the loop's own lock, which is held for as long as connecting takes.
  std::mutex mutex_;
  News news_;
  // When the queue will be empty, on the monotonic clock.
  std::optional<double> emptyAtMs_;
};
