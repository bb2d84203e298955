// Compiles only if what the addons declare by hand agrees with the libraries' own headers.
#include <gbm.h>
#include <libdrm/drm_fourcc.h>
#include <linux/magic.h>
#include <opus/opus.h>
#include <pulse/pulseaudio.h>
#include <xf86drm.h>
#include <zstd.h>

#include "audio/libopus.h"
#include "audio/libpulse.h"
#include "gpu/libdrm.h"
#include "gpu/libgbm.h"
#include "zstd/libzstd.h"

// The library's name for one of our types.
template <typename T>
struct Theirs {
  using Type = T;
};
template <typename T>
struct Theirs<T*> {
  using Type = typename Theirs<T>::Type*;
};
template <typename T>
struct Theirs<const T> {
  using Type = const typename Theirs<T>::Type;
};
template <typename Result, typename... Arguments>
struct Theirs<Result(Arguments...)> {
  using Type = typename Theirs<Result>::Type(typename Theirs<Arguments>::Type...);
};
#define STANDS_FOR(ours, theirs) \
  template <>                    \
  struct Theirs<ours> {          \
    using Type = theirs;         \
  }
#define SAME_SIZE(ours, theirs) \
  STANDS_FOR(ours, theirs);     \
  static_assert(sizeof(ours) == sizeof(theirs) && alignof(ours) == alignof(theirs))
#define FIELD(ours, name)                                                    \
  static_assert(offsetof(ours, name) == offsetof(Theirs<ours>::Type, name)); \
  static_assert(std::is_same_v<decltype(ours::name), decltype(Theirs<ours>::Type::name)>)
#define FUNCTION(library, name) \
  static_assert(std::is_same_v<Theirs<decltype(library::Functions::name)>::Type, decltype(&name)>)
#define VALUE(ours, theirs) static_assert(uint64_t(ours) == uint64_t(theirs))

SAME_SIZE(zstd::Input, ZSTD_inBuffer);
SAME_SIZE(zstd::Output, ZSTD_outBuffer);
SAME_SIZE(zstd::Directive, ZSTD_EndDirective);
SAME_SIZE(zstd::CompressorParameter, ZSTD_cParameter);
SAME_SIZE(zstd::DecompressorParameter, ZSTD_dParameter);
SAME_SIZE(gbm::FdData, gbm_import_fd_data);
SAME_SIZE(gbm::FdModifierData, gbm_import_fd_modifier_data);
STANDS_FOR(drm::Nodes, drmDevice);
SAME_SIZE(pulse::Format, pa_sample_format_t);
SAME_SIZE(pulse::ContextState, pa_context_state_t);
SAME_SIZE(pulse::ContextFlags, pa_context_flags_t);
SAME_SIZE(pulse::StreamState, pa_stream_state_t);
SAME_SIZE(pulse::StreamFlags, pa_stream_flags_t);
SAME_SIZE(pulse::Seek, pa_seek_mode_t);
SAME_SIZE(pulse::SampleSpec, pa_sample_spec);
SAME_SIZE(pulse::BufferAttributes, pa_buffer_attr);
STANDS_FOR(pulse::Timing, pa_timing_info);

FIELD(zstd::Input, src);
FIELD(zstd::Input, size);
FIELD(zstd::Input, pos);
FIELD(zstd::Output, dst);
FIELD(zstd::Output, size);
FIELD(zstd::Output, pos);
FIELD(gbm::FdData, fd);
FIELD(gbm::FdData, width);
FIELD(gbm::FdData, height);
FIELD(gbm::FdData, stride);
FIELD(gbm::FdData, format);
FIELD(gbm::FdModifierData, width);
FIELD(gbm::FdModifierData, height);
FIELD(gbm::FdModifierData, format);
FIELD(gbm::FdModifierData, num_fds);
FIELD(gbm::FdModifierData, fds);
FIELD(gbm::FdModifierData, strides);
FIELD(gbm::FdModifierData, offsets);
FIELD(gbm::FdModifierData, modifier);
FIELD(drm::Nodes, nodes);
FIELD(drm::Nodes, available_nodes);
FIELD(pulse::SampleSpec, rate);
FIELD(pulse::SampleSpec, channels);
FIELD(pulse::BufferAttributes, maxlength);
FIELD(pulse::BufferAttributes, tlength);
FIELD(pulse::BufferAttributes, prebuf);
FIELD(pulse::BufferAttributes, minreq);
FIELD(pulse::BufferAttributes, fragsize);
FIELD(pulse::Timing, sink_usec);
FIELD(pulse::Timing, transport_usec);
FIELD(pulse::Timing, write_index_corrupt);
FIELD(pulse::Timing, write_index);
FIELD(pulse::Timing, read_index_corrupt);
FIELD(pulse::Timing, read_index);

VALUE(zstd::kFlush, ZSTD_e_flush);
VALUE(zstd::kEnd, ZSTD_e_end);
VALUE(zstd::kCompressionLevel, ZSTD_c_compressionLevel);
VALUE(zstd::kWindowLog, ZSTD_c_windowLog);
VALUE(zstd::kWindowLogMax, ZSTD_d_windowLogMax);
VALUE(gbm::kUseRendering, GBM_BO_USE_RENDERING);
VALUE(gbm::kUseLinear, GBM_BO_USE_LINEAR);
VALUE(gbm::kTransferRead, GBM_BO_TRANSFER_READ);
VALUE(gbm::kTransferWrite, GBM_BO_TRANSFER_WRITE);
VALUE(gbm::kImportFd, GBM_BO_IMPORT_FD);
VALUE(gbm::kImportFdModifier, GBM_BO_IMPORT_FD_MODIFIER);
VALUE(gbm::kMaxPlanes, GBM_MAX_PLANES);
VALUE(drm::kRenderNode, DRM_NODE_RENDER);
VALUE(drm::kTimelineCapability, DRM_CAP_SYNCOBJ_TIMELINE);
VALUE(drm::kInvalidModifier, DRM_FORMAT_MOD_INVALID);
VALUE(drm::kDmabufMagic, DMA_BUF_MAGIC);
VALUE(opus::kRestrictedLowDelay, OPUS_APPLICATION_RESTRICTED_LOWDELAY);
VALUE(opus::kSetBitrate, OPUS_SET_BITRATE_REQUEST);
VALUE(opus::kSetComplexity, OPUS_SET_COMPLEXITY_REQUEST);
VALUE(pulse::kInt16, PA_SAMPLE_S16LE);
VALUE(pulse::kFloat, PA_SAMPLE_FLOAT32LE);
VALUE(pulse::kContextReady, PA_CONTEXT_READY);
VALUE(pulse::kContextFailed, PA_CONTEXT_FAILED);
VALUE(pulse::kContextEnded, PA_CONTEXT_TERMINATED);
VALUE(pulse::kNoAutospawn, PA_CONTEXT_NOAUTOSPAWN);
VALUE(pulse::kStreamReady, PA_STREAM_READY);
VALUE(pulse::kStreamFailed, PA_STREAM_FAILED);
VALUE(pulse::kStreamEnded, PA_STREAM_TERMINATED);
VALUE(pulse::kStartCorked, PA_STREAM_START_CORKED);
VALUE(pulse::kDoNotMove, PA_STREAM_DONT_MOVE);
VALUE(pulse::kAdjustLatency, PA_STREAM_ADJUST_LATENCY);
VALUE(pulse::kEarlyRequests, PA_STREAM_EARLY_REQUESTS);
VALUE(pulse::kAppend, PA_SEEK_RELATIVE);

VALUE(drm::kEventIoctl, DRM_IOWR(0xCF, drm::EventRequest));
// Older headers lack this call.
#ifdef DRM_IOCTL_SYNCOBJ_EVENTFD
VALUE(drm::kEventIoctl, DRM_IOCTL_SYNCOBJ_EVENTFD);
VALUE(offsetof(drm::EventRequest, handle), offsetof(drm_syncobj_eventfd, handle));
VALUE(offsetof(drm::EventRequest, flags), offsetof(drm_syncobj_eventfd, flags));
VALUE(offsetof(drm::EventRequest, point), offsetof(drm_syncobj_eventfd, point));
VALUE(offsetof(drm::EventRequest, fd), offsetof(drm_syncobj_eventfd, fd));
VALUE(offsetof(drm::EventRequest, pad), offsetof(drm_syncobj_eventfd, pad));
#endif

// declarations.test.ts adds a FUNCTION line for each function that is loaded.
