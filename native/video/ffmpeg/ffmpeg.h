// Owners and errors for FFmpeg 5 to 9.
#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavutil/hwcontext.h>
}

#include <memory>
#include <stdexcept>
#include <string>

struct Free {
  void operator()(AVCodecContext* context) const { avcodec_free_context(&context); }
  void operator()(AVFrame* frame) const { av_frame_free(&frame); }
  void operator()(AVPacket* packet) const { av_packet_free(&packet); }
  void operator()(AVBufferRef* buffer) const { av_buffer_unref(&buffer); }
};

template <typename T>
using Owned = std::unique_ptr<T, Free>;

template <typename T>
Owned<T> own(T* made) {
  if (!made) throw std::bad_alloc();
  return Owned<T>(made);
}

inline int checkAv(int result, const char* what) {
  if (result >= 0) return result;
  char reason[AV_ERROR_MAX_STRING_SIZE];
  av_strerror(result, reason, sizeof reason);
  throw std::runtime_error(std::string(what) + ": " + reason);
}

// `kind` is "vaapi" or "cuda". An empty `node` lets FFmpeg choose.
inline Owned<AVBufferRef> openHardware(const std::string& kind, const std::string& node) {
  AVHWDeviceType type = av_hwdevice_find_type_by_name(kind.c_str());
  AVBufferRef* device = nullptr;
  checkAv(av_hwdevice_ctx_create(&device, type, node.empty() ? nullptr : node.c_str(), nullptr, 0), kind.c_str());
  return own(device);
}

// Surfaces on a hardware device that hold pixels of the format `content`.
inline Owned<AVBufferRef> hardwareFrames(AVBufferRef* device, AVPixelFormat format, AVPixelFormat content, int width,
                                         int height) {
  Owned<AVBufferRef> pool = own(av_hwframe_ctx_alloc(device));
  auto* frames = reinterpret_cast<AVHWFramesContext*>(pool->data);
  frames->format = format;
  frames->sw_format = content;
  frames->width = width;
  frames->height = height;
  checkAv(av_hwframe_ctx_init(pool.get()), "hardware frames");
  return pool;
}
