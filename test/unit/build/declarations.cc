// Compiles only if what the addons declare by hand agrees with the libraries' own headers.
#include <gbm.h>
#include <libdrm/drm_fourcc.h>
#include <linux/magic.h>
#include <opus/opus.h>
#include <pulse/pulseaudio.h>
#include <wels/codec_api.h>
#include <wels/codec_ver.h>
#include <xf86drm.h>
#include <zstd.h>

#include "audio/libopus.h"
#include "audio/libpulse.h"
#include "gpu/libdrm.h"
#include "gpu/libgbm.h"
#include "video/libopenh264.h"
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
SAME_SIZE(pulse::Subjects, pa_subscription_mask_t);
SAME_SIZE(pulse::Change, pa_subscription_event_type_t);
STANDS_FOR(pulse::Source, pa_source_info);
STANDS_FOR(pulse::Recorder, pa_source_output_info);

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
FIELD(pulse::Source, index);
FIELD(pulse::Recorder, source);
FIELD(pulse::Recorder, corked);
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
VALUE(pulse::kSources, PA_SUBSCRIPTION_MASK_SOURCE);
VALUE(pulse::kRecorders, PA_SUBSCRIPTION_MASK_SOURCE_OUTPUT);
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

// OpenH264's enums are declared as int, so a field is checked by its place and size.
#define PLACE_AS(ours, name, theirs, theirName)                       \
  static_assert(offsetof(ours, name) == offsetof(theirs, theirName)); \
  static_assert(sizeof(ours::name) == sizeof(std::declval<theirs>().theirName))
#define PLACE(ours, name) PLACE_AS(ours, name, Theirs<ours>::Type, name)
#define ROOM_FOR(ours, theirs) \
  STANDS_FOR(ours, theirs);    \
  static_assert(sizeof(ours) >= sizeof(theirs) && alignof(ours) == alignof(theirs))

#if OPENH264_MAJOR > 2 || OPENH264_MINOR >= 6
using CodedLayer = h264::MeasuredLayer;
#else
using CodedLayer = h264::CodedLayer;
#endif

STANDS_FOR(h264::Encoder, ISVCEncoder);
STANDS_FOR(h264::Decoder, ISVCDecoder);
SAME_SIZE(h264::Version, OpenH264Version);
SAME_SIZE(h264::Slices, SSliceArgument);
SAME_SIZE(h264::Layer, SSpatialLayerConfig);
SAME_SIZE(CodedLayer, SLayerBSInfo);
SAME_SIZE(h264::Coded<CodedLayer>, SFrameBSInfo);
SAME_SIZE(h264::DecoderParameters, SDecodingParam);
SAME_SIZE(h264::Decoded, SBufferInfo);
ROOM_FOR(h264::Parameters, SEncParamExt);
ROOM_FOR(h264::Picture, SSourcePicture);

PLACE(h264::Version, uMajor);
PLACE(h264::Version, uMinor);
PLACE(h264::Slices, uiSliceMode);
PLACE(h264::Slices, uiSliceNum);
PLACE(h264::Layer, iVideoWidth);
PLACE(h264::Layer, iVideoHeight);
PLACE(h264::Layer, fFrameRate);
PLACE(h264::Layer, iSpatialBitrate);
PLACE(h264::Layer, iMaxSpatialBitrate);
PLACE(h264::Layer, uiProfileIdc);
PLACE(h264::Layer, uiLevelIdc);
PLACE(h264::Layer, iDLayerQp);
PLACE(h264::Layer, sSliceArgument);
PLACE(h264::Layer, bVideoSignalTypePresent);
PLACE(h264::Layer, bFullRange);
PLACE(h264::Layer, bColorDescriptionPresent);
PLACE(h264::Layer, uiColorPrimaries);
PLACE(h264::Layer, uiTransferCharacteristics);
PLACE(h264::Layer, uiColorMatrix);
PLACE(h264::Parameters, iUsageType);
PLACE(h264::Parameters, iPicWidth);
PLACE(h264::Parameters, iPicHeight);
PLACE(h264::Parameters, iTargetBitrate);
PLACE(h264::Parameters, iRCMode);
PLACE(h264::Parameters, fMaxFrameRate);
PLACE(h264::Parameters, iTemporalLayerNum);
PLACE(h264::Parameters, iSpatialLayerNum);
PLACE(h264::Parameters, sSpatialLayers);
PLACE(h264::Parameters, iComplexityMode);
PLACE(h264::Parameters, uiIntraPeriod);
PLACE(h264::Parameters, iNumRefFrame);
PLACE(h264::Parameters, iEntropyCodingModeFlag);
PLACE(h264::Parameters, bEnableFrameSkip);
PLACE(h264::Parameters, iMaxBitrate);
PLACE(h264::Parameters, iMaxQp);
PLACE(h264::Parameters, iMinQp);
PLACE(h264::Parameters, iMultipleThreadIdc);
PLACE(h264::Parameters, bUseLoadBalancing);
PLACE(h264::Parameters, bEnableDenoise);
PLACE(h264::Parameters, bEnableBackgroundDetection);
PLACE(h264::Parameters, bEnableAdaptiveQuant);
PLACE(h264::Parameters, bEnableFrameCroppingFlag);
PLACE(h264::Parameters, bEnableSceneChangeDetect);
PLACE(h264::Picture, iColorFormat);
PLACE(h264::Picture, iStride);
PLACE(h264::Picture, pData);
PLACE(h264::Picture, iPicWidth);
PLACE(h264::Picture, iPicHeight);
PLACE(h264::Picture, uiTimeStamp);
PLACE_AS(h264::CodedLayer, iNalCount, SLayerBSInfo, iNalCount);
PLACE_AS(h264::CodedLayer, pNalLengthInByte, SLayerBSInfo, pNalLengthInByte);
PLACE_AS(h264::CodedLayer, pBsBuf, SLayerBSInfo, pBsBuf);
PLACE_AS(h264::Coded<h264::CodedLayer>, iLayerNum, SFrameBSInfo, iLayerNum);
VALUE(offsetof(h264::Coded<h264::CodedLayer>, sLayerInfo), offsetof(SFrameBSInfo, sLayerInfo));
PLACE(h264::DecoderParameters, pFileNameRestructed);
PLACE(h264::DecoderParameters, uiCpuLoad);
PLACE(h264::DecoderParameters, uiTargetDqLayer);
PLACE(h264::DecoderParameters, eEcActiveIdc);
PLACE(h264::DecoderParameters, bParseOnly);
PLACE_AS(h264::DecoderParameters, propertySize, SDecodingParam, sVideoProperty.size);
PLACE_AS(h264::DecoderParameters, eVideoBsType, SDecodingParam, sVideoProperty.eVideoBsType);
PLACE(h264::Decoded, iBufferStatus);
PLACE(h264::Decoded, pDst);
PLACE_AS(h264::Decoded, iWidth, SBufferInfo, UsrData.sSystemBuffer.iWidth);
PLACE_AS(h264::Decoded, iHeight, SBufferInfo, UsrData.sSystemBuffer.iHeight);
PLACE_AS(h264::Decoded, iStride, SBufferInfo, UsrData.sSystemBuffer.iStride);

VALUE(h264::kCameraVideo, CAMERA_VIDEO_REAL_TIME);
VALUE(h264::kNoRateControl, RC_OFF_MODE);
VALUE(h264::kI420, videoFormatI420);
VALUE(h264::kFixedSlices, SM_FIXEDSLCNUM_SLICE);
VALUE(h264::kLowComplexity, LOW_COMPLEXITY);
VALUE(h264::kBt709, CM_BT709);
VALUE(h264::kBaseline, PRO_BASELINE);
VALUE(h264::kHigh, PRO_HIGH);
VALUE(h264::kAvc, VIDEO_BITSTREAM_AVC);
VALUE(h264::kNoConcealment, ERROR_CON_DISABLE);
VALUE(h264::kQuiet, WELS_LOG_QUIET);
VALUE(h264::kEncoderParameters, ENCODER_OPTION_SVC_ENCODE_PARAM_EXT);
VALUE(h264::kEncoderTraceLevel, ENCODER_OPTION_TRACE_LEVEL);
VALUE(h264::kDecoderTraceLevel, DECODER_OPTION_TRACE_LEVEL);
VALUE(h264::kMostLayers, MAX_LAYER_NUM_OF_FRAME);

// declarations.test.ts adds a FUNCTION line for each function that is loaded.
