#include "audio/stream.h"

#include <sys/eventfd.h>

#include <algorithm>
#include <chrono>

#include "audio/format.h"

namespace {

constexpr uint32_t kDefault = UINT32_MAX;
constexpr uint32_t kRecordedPerMs = kRate / 1000 * kChannels * sizeof(int16_t);
constexpr uint32_t kPlayedPerMs = kRate / 1000 * kChannels * sizeof(float);
// Longer than the sender goes on after a sound. From then on, silence does not wake it.
constexpr size_t kSilenceToldMs = 400;
constexpr size_t kMostKeptMs = 500;

double nowMs() {
  return std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

Stream& streamOf(void* pointer) { return *static_cast<Stream*>(pointer); }

}  // namespace

Stream::Stream(Options options)
    : options_(std::move(options)), bell_(check(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd")) {
  loop_ = pa_.pa_threaded_mainloop_new();
  if (!loop_) throw std::runtime_error("libpulse cannot make its loop");
  // Finding the server can mean asking an X server, which must not hold up the caller.
  pa_.pa_mainloop_api_once(
      pa_.pa_threaded_mainloop_get_api(loop_), [](pa_mainloop_api* api, void* self) { streamOf(self).connect(api); },
      this);
  if (pa_.pa_threaded_mainloop_start(loop_) < 0) {
    pa_.pa_threaded_mainloop_free(loop_);
    throw std::runtime_error("libpulse cannot start its thread");
  }
}

Stream::~Stream() {
  pa_.pa_threaded_mainloop_stop(loop_);
  if (context_) pa_.pa_context_disconnect(context_);
  if (stream_) pa_.pa_stream_unref(stream_);
  if (context_) pa_.pa_context_unref(context_);
  pa_.pa_threaded_mainloop_free(loop_);
}

template <typename Change>
void Stream::tell(Change change) {
  {
    std::lock_guard lock(mutex_);
    change();
  }
  eventfd_write(bell_.get(), 1);
}

template <typename Request>
void Stream::ask(Request request) {
  if (!ready_) return;
  pa_.pa_threaded_mainloop_lock(loop_);
  forget(request());
  pa_.pa_threaded_mainloop_unlock(loop_);
}

void Stream::forget(pa_operation* operation) {
  if (operation) pa_.pa_operation_unref(operation);
}

void Stream::fail() {
  ready_ = false;
  const char* reason = context_ ? pa_.pa_strerror(pa_.pa_context_errno(context_)) : nullptr;
  tell([&] { news_.failure = reason ? reason : "libpulse has failed"; });
}

void Stream::connect(pa_mainloop_api* api) {
  context_ = pa_.pa_context_new(api, options_.application.c_str());
  if (!context_) return fail();
  // Without one, libpulse would make a cookie in the user's home.
  if (!options_.cookie.empty()) pa_.pa_context_load_cookie_from_file(context_, options_.cookie.c_str());
  pa_.pa_context_set_state_callback(context_, [](pa_context*, void* self) { streamOf(self).onContextState(); }, this);
  const char* server = options_.server.empty() ? nullptr : options_.server.c_str();
  if (pa_.pa_context_connect(context_, server, pulse::kNoAutospawn, nullptr) < 0) fail();
}

void Stream::onContextState() {
  pulse::ContextState state = pa_.pa_context_get_state(context_);
  if (state == pulse::kContextFailed || state == pulse::kContextEnded) return fail();
  if (state != pulse::kContextReady) return;
  if (!options_.watched.empty()) return watch();
  // On the user's own server, the choice of the device is the user's.
  bool isOurs = !options_.server.empty();
  bool records = !options_.source.empty();
  pulse::SampleSpec spec{records ? pulse::kInt16 : pulse::kFloat, kRate, kChannels};
  stream_ = pa_.pa_stream_new(context_, options_.name.c_str(), &spec, nullptr);
  if (!stream_) return fail();
  pa_.pa_stream_set_state_callback(stream_, [](pa_stream*, void* self) { streamOf(self).onStreamState(); }, this);
  int result;
  if (records) {
    pa_.pa_stream_set_read_callback(stream_, [](pa_stream*, size_t, void* self) { streamOf(self).onRecorded(); }, this);
    pulse::BufferAttributes sizes{kDefault, kDefault, kDefault, kDefault, 10 * kRecordedPerMs};
    auto flags = pulse::StreamFlags(pulse::kAdjustLatency | (isOurs ? pulse::kDoNotMove : 0));
    result = pa_.pa_stream_connect_record(stream_, isOurs ? options_.source.c_str() : nullptr, &sizes, flags);
  } else {
    auto onDry = [](pa_stream*, void* self) { streamOf(self).tell([self] { streamOf(self).news_.ranDry = true; }); };
    pa_.pa_stream_set_underflow_callback(stream_, onDry, this);
    // With early requests the sink's delay is `minreq`, and how much is queued is left to the writer.
    pulse::BufferAttributes sizes{kDefault, 100 * kPlayedPerMs, 10 * kPlayedPerMs, 10 * kPlayedPerMs, kDefault};
    auto flags = pulse::StreamFlags(pulse::kEarlyRequests | pulse::kStartCorked | (isOurs ? pulse::kDoNotMove : 0));
    result = pa_.pa_stream_connect_playback(stream_, isOurs ? options_.sink.c_str() : nullptr, &sizes, flags, nullptr, nullptr);
  }
  if (result < 0) fail();
}

void Stream::watch() {
  auto onChange = [](pa_context*, pulse::Change, uint32_t, void* self) { streamOf(self).findRecorders(); };
  pa_.pa_context_set_subscribe_callback(context_, onChange, this);
  forget(pa_.pa_context_subscribe(context_, pulse::Subjects(pulse::kSources | pulse::kRecorders), nullptr, nullptr));
  findRecorders();
  tell([&] { ready_ = true; });
}

// The server answers in order, so the source is known by the time that the list comes.
void Stream::findRecorders() {
  auto onSource = [](pa_context*, const pulse::Source* source, int, void* self) {
    if (source) streamOf(self).watchedIndex_ = source->index;
  };
  auto onEach = [](pa_context*, const pulse::Recorder* one, int, void* self) { streamOf(self).onRecorder(one); };
  if (!watchedIndex_) forget(pa_.pa_context_get_source_info_by_name(context_, options_.watched.c_str(), onSource, this));
  forget(pa_.pa_context_get_source_output_info_list(context_, onEach, this));
}

void Stream::onRecorder(const pulse::Recorder* recorder) {
  if (recorder) hasRecorder_ |= recorder->source == watchedIndex_ && !recorder->corked;
  else tell([&] { news_.isRecorded = std::exchange(hasRecorder_, false); });
}

void Stream::onStreamState() {
  pulse::StreamState state = pa_.pa_stream_get_state(stream_);
  if (state == pulse::kStreamFailed || state == pulse::kStreamEnded) return fail();
  if (state == pulse::kStreamReady) tell([&] { ready_ = true; });
}

void Stream::onRecorded() {
  const void* data;
  size_t size;
  for (; pa_.pa_stream_peek(stream_, &data, &size) == 0 && size > 0; pa_.pa_stream_drop(stream_)) {
    auto bytes = static_cast<const uint8_t*>(data);
    if (!bytes) continue;
    if (std::any_of(bytes, bytes + size, [](uint8_t byte) { return byte != 0; })) silentBytes_ = 0;
    else if (silentBytes_ > kSilenceToldMs * kRecordedPerMs) continue;
    else silentBytes_ += size;
    tell([&] {
      if (news_.recorded.size() > kMostKeptMs * kRecordedPerMs) news_.recorded.clear();
      news_.recorded.insert(news_.recorded.end(), bytes, bytes + size);
    });
  }
}

void Stream::onMeasured() {
  const pulse::Timing* timing = pa_.pa_stream_get_timing_info(stream_);
  if (!timing || timing->write_index_corrupt || timing->read_index_corrupt) return;
  std::lock_guard lock(mutex_);
  emptyAtMs_ = nowMs() - timing->transport_usec / 1000.0 + double(timing->write_index - timing->read_index) / kPlayedPerMs;
  news_.sinkMs = timing->sink_usec / 1000.0;
}

Stream::News Stream::take() {
  eventfd_t count;
  eventfd_read(bell_.get(), &count);
  std::lock_guard lock(mutex_);
  News news = std::exchange(news_, {});
  news.ready = ready_;
  if (auto emptyAt = std::exchange(emptyAtMs_, {})) news.queuedMs = *emptyAt - nowMs();
  return news;
}

void Stream::write(const void* samples, size_t bytes) {
  ask([&]() -> pa_operation* {
    pa_.pa_stream_write(stream_, samples, bytes, nullptr, 0, pulse::kAppend);
    std::lock_guard lock(mutex_);
    if (emptyAtMs_) *emptyAtMs_ += double(bytes) / kPlayedPerMs;
    return nullptr;
  });
}

void Stream::setPaused(bool paused) {
  ask([&] { return pa_.pa_stream_cork(stream_, paused, nullptr, nullptr); });
}

void Stream::flush() {
  ask([&] {
    std::lock_guard lock(mutex_);
    emptyAtMs_.reset();
    return pa_.pa_stream_flush(stream_, nullptr, nullptr);
  });
}

void Stream::measure() {
  auto onDone = [](pa_stream*, int success, void* self) {
    if (success) streamOf(self).onMeasured();
  };
  ask([&] { return pa_.pa_stream_update_timing_info(stream_, onDone, this); });
}
