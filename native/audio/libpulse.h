// What we use of libpulse's stable interface. test/unit/build/declarations.cc compares this with pulseaudio.h.
#pragma once

#include <sys/time.h>

#include <cstddef>
#include <cstdint>

#include "common/library.h"

struct pa_channel_map;
struct pa_context;
struct pa_cvolume;
struct pa_mainloop_api;
struct pa_operation;
struct pa_spawn_api;
struct pa_stream;
struct pa_threaded_mainloop;

namespace pulse {

enum Format { kInt16 = 3, kFloat = 5 };
enum ContextState { kContextReady = 4, kContextFailed = 5, kContextEnded = 6 };
enum ContextFlags { kNoAutospawn = 1 };
enum StreamState { kStreamReady = 2, kStreamFailed = 3, kStreamEnded = 4 };
enum StreamFlags { kStartCorked = 0x1, kDoNotMove = 0x200, kAdjustLatency = 0x2000, kEarlyRequests = 0x4000 };
enum Seek { kAppend = 0 };
enum Subjects { kSources = 0x2, kRecorders = 0x8 };
enum Change : unsigned {};

struct SampleSpec {
  Format format;
  uint32_t rate;
  uint8_t channels;
};

struct BufferAttributes {
  uint32_t maxlength, tlength, prebuf, minreq, fragsize;
};

// The first fields of a structure that the library owns.
struct Timing {
  timeval timestamp;
  int synchronized_clocks;
  uint64_t sink_usec, source_usec, transport_usec;
  int playing, write_index_corrupt;
  int64_t write_index;
  int read_index_corrupt;
  int64_t read_index;
};

// The first fields of another.
struct Source {
  const char* name;
  uint32_t index;
};

// And of a third, which describes a stream that records.
struct Recorder {
  uint32_t index;
  const char* name;
  uint32_t owner_module, client, source;
  uint32_t formatAndChannels[3 + 33];
  uint64_t buffer_usec, source_usec;
  const void* namesAndProperties[3];
  int corked;
};

using OnDone = void (*)(pa_stream*, int, void*);

struct Functions {
  Library library{"libpulse.so.0"};
  LIBRARY_FUNCTION(pa_strerror, const char*(int));
  LIBRARY_FUNCTION(pa_operation_unref, void(pa_operation*));
  LIBRARY_FUNCTION(pa_threaded_mainloop_new, pa_threaded_mainloop*());
  LIBRARY_FUNCTION(pa_threaded_mainloop_free, void(pa_threaded_mainloop*));
  LIBRARY_FUNCTION(pa_threaded_mainloop_start, int(pa_threaded_mainloop*));
  LIBRARY_FUNCTION(pa_threaded_mainloop_stop, void(pa_threaded_mainloop*));
  LIBRARY_FUNCTION(pa_threaded_mainloop_lock, void(pa_threaded_mainloop*));
  LIBRARY_FUNCTION(pa_threaded_mainloop_unlock, void(pa_threaded_mainloop*));
  LIBRARY_FUNCTION(pa_threaded_mainloop_get_api, pa_mainloop_api*(pa_threaded_mainloop*));
  LIBRARY_FUNCTION(pa_mainloop_api_once, void(pa_mainloop_api*, void (*)(pa_mainloop_api*, void*), void*));
  LIBRARY_FUNCTION(pa_context_new, pa_context*(pa_mainloop_api*, const char*));
  LIBRARY_FUNCTION(pa_context_unref, void(pa_context*));
  LIBRARY_FUNCTION(pa_context_load_cookie_from_file, int(pa_context*, const char*));
  LIBRARY_FUNCTION(pa_context_set_state_callback, void(pa_context*, void (*)(pa_context*, void*), void*));
  LIBRARY_FUNCTION(pa_context_connect, int(pa_context*, const char*, ContextFlags, const pa_spawn_api*));
  LIBRARY_FUNCTION(pa_context_disconnect, void(pa_context*));
  LIBRARY_FUNCTION(pa_context_get_state, ContextState(const pa_context*));
  LIBRARY_FUNCTION(pa_context_errno, int(const pa_context*));
  LIBRARY_FUNCTION(pa_context_subscribe, pa_operation*(pa_context*, Subjects, void (*)(pa_context*, int, void*), void*));
  LIBRARY_FUNCTION(pa_context_set_subscribe_callback,
                   void(pa_context*, void (*)(pa_context*, Change, uint32_t, void*), void*));
  LIBRARY_FUNCTION(pa_context_get_source_info_by_name,
                   pa_operation*(pa_context*, const char*, void (*)(pa_context*, const Source*, int, void*), void*));
  LIBRARY_FUNCTION(pa_context_get_source_output_info_list,
                   pa_operation*(pa_context*, void (*)(pa_context*, const Recorder*, int, void*), void*));
  LIBRARY_FUNCTION(pa_stream_new, pa_stream*(pa_context*, const char*, const SampleSpec*, const pa_channel_map*));
  LIBRARY_FUNCTION(pa_stream_unref, void(pa_stream*));
  LIBRARY_FUNCTION(pa_stream_set_state_callback, void(pa_stream*, void (*)(pa_stream*, void*), void*));
  LIBRARY_FUNCTION(pa_stream_set_underflow_callback, void(pa_stream*, void (*)(pa_stream*, void*), void*));
  LIBRARY_FUNCTION(pa_stream_set_read_callback, void(pa_stream*, void (*)(pa_stream*, size_t, void*), void*));
  LIBRARY_FUNCTION(pa_stream_get_state, StreamState(const pa_stream*));
  LIBRARY_FUNCTION(pa_stream_connect_record, int(pa_stream*, const char*, const BufferAttributes*, StreamFlags));
  LIBRARY_FUNCTION(pa_stream_connect_playback,
                   int(pa_stream*, const char*, const BufferAttributes*, StreamFlags, const pa_cvolume*, pa_stream*));
  LIBRARY_FUNCTION(pa_stream_peek, int(pa_stream*, const void**, size_t*));
  LIBRARY_FUNCTION(pa_stream_drop, int(pa_stream*));
  LIBRARY_FUNCTION(pa_stream_write, int(pa_stream*, const void*, size_t, void (*)(void*), int64_t, Seek));
  LIBRARY_FUNCTION(pa_stream_cork, pa_operation*(pa_stream*, int, OnDone, void*));
  LIBRARY_FUNCTION(pa_stream_flush, pa_operation*(pa_stream*, OnDone, void*));
  LIBRARY_FUNCTION(pa_stream_update_timing_info, pa_operation*(pa_stream*, OnDone, void*));
  LIBRARY_FUNCTION(pa_stream_get_timing_info, const Timing*(pa_stream*));
};

}  // namespace pulse

inline const pulse::Functions& libpulse() {
  static const pulse::Functions functions;
  return functions;
}
