#include "video/ffmpeg/direct.h"

#ifdef HAVE_LIBVA
extern "C" {
#include <libavutil/hwcontext_drm.h>
#include <libavutil/hwcontext_vaapi.h>
}
#include <unistd.h>
#include <va/va_vpp.h>

namespace {

void checkVa(VAStatus status, const char* call) {
  if (status != VA_STATUS_SUCCESS) throw std::runtime_error(std::string(call) + ": " + vaErrorStr(status));
}

// An object of libva's, and the call that destroys it.
struct VaObject {
  VADisplay display;
  VAStatus (*destroy)(VADisplay, VAGenericID);
  VAGenericID id = VA_INVALID_ID;
  ~VaObject() {
    if (id != VA_INVALID_ID) destroy(display, id);
  }
};

VADisplay displayOf(AVBufferRef* device) {
  return static_cast<AVVAAPIDeviceContext*>(reinterpret_cast<AVHWDeviceContext*>(device->data)->hwctx)->display;
}

VASurfaceID surfaceOf(const AVFrame& frame) { return VASurfaceID(reinterpret_cast<uintptr_t>(frame.data[3])); }

AVPixelFormat formatOf(const Dmabuf& dmabuf) {
  constexpr AVPixelFormat kFormats[] = {AV_PIX_FMT_BGR0, AV_PIX_FMT_RGB0, AV_PIX_FMT_X2RGB10LE, AV_PIX_FMT_X2BGR10LE, AV_PIX_FMT_NV12, AV_PIX_FMT_P010LE};
  return kFormats[int(dmabuf.format)];
}

Owned<AVFrame> describe(const Dmabuf& dmabuf) {
  Owned<AVFrame> frame = own(av_frame_alloc());
  frame->buf[0] = own(av_buffer_allocz(sizeof(AVDRMFrameDescriptor))).release();
  frame->data[0] = frame->buf[0]->data;
  frame->format = AV_PIX_FMT_DRM_PRIME;
  frame->width = dmabuf.width;
  frame->height = dmabuf.height;
  // FFmpeg maps frames of one object only. Further planes of RGB are notes on compression, in that object.
  auto& drm = *reinterpret_cast<AVDRMFrameDescriptor*>(frame->data[0]);
  int fd = dmabuf.planes.at(0).fd;
  drm.nb_objects = drm.nb_layers = 1;
  drm.objects[0] = {fd, size_t(lseek(fd, 0, SEEK_END)), dmabuf.modifier};
  drm.layers[0].format = dmabuf.fourcc;
  for (const Dmabuf::Plane& plane : dmabuf.planes) {
    if (drm.layers[0].nb_planes == AV_DRM_MAX_PLANES) throw std::range_error("a dma-buf has too many planes");
    drm.layers[0].planes[drm.layers[0].nb_planes++] = {0, ptrdiff_t(plane.offset), ptrdiff_t(plane.stride)};
  }
  return frame;
}

class Processor : public DirectPath {
 public:
  Processor(AVBufferRef* device, int width, int height) : device_(own(av_buffer_ref(device))) {
    checkVa(vaCreateConfig(display_, VAProfileNone, VAEntrypointVideoProc, nullptr, 0, &config_.id), "vaCreateConfig");
    checkVa(vaCreateContext(display_, config_.id, width, height, VA_PROGRESSIVE, nullptr, 0, &context_.id), "vaCreateContext");
  }

  void convert(const Dmabuf& from, AVFrame& to) override {
    Owned<AVFrame> mapped = own(av_frame_alloc());
    mapped->format = AV_PIX_FMT_VAAPI;
    mapped->hw_frames_ctx = hardwareFrames(device_.get(), AV_PIX_FMT_VAAPI, formatOf(from), from.width, from.height).release();
    checkAv(av_hwframe_map(mapped.get(), describe(from).get(), AV_HWFRAME_MAP_READ | AV_HWFRAME_MAP_DIRECT), "importing a dma-buf");

    VARectangle region{int16_t(from.x), int16_t(from.y), uint16_t(to.width), uint16_t(to.height)};
    VAProcPipelineParameterBuffer pipeline{};
    pipeline.surface = surfaceOf(*mapped);
    pipeline.surface_region = &region;
    pipeline.surface_color_standard = VAProcColorStandardNone;
    pipeline.input_color_properties.color_range = VA_SOURCE_RANGE_FULL;
    pipeline.output_color_standard = VAProcColorStandardBT709;
    pipeline.output_color_properties.color_range = VA_SOURCE_RANGE_REDUCED;
    pipeline.output_background_color = 0xff000000;
    VaObject buffer{display_, vaDestroyBuffer};
    checkVa(vaCreateBuffer(display_, context_.id, VAProcPipelineParameterBufferType, sizeof pipeline, 1, &pipeline, &buffer.id), "vaCreateBuffer");
    checkVa(vaBeginPicture(display_, context_.id, surfaceOf(to)), "vaBeginPicture");
    VAStatus rendered = vaRenderPicture(display_, context_.id, &buffer.id, 1);
    checkVa(vaEndPicture(display_, context_.id), "vaEndPicture");
    checkVa(rendered, "vaRenderPicture");
    checkVa(vaSyncSurface(display_, surfaceOf(to)), "vaSyncSurface");
  }

 private:
  Owned<AVBufferRef> device_;
  VADisplay display_ = displayOf(device_.get());
  VaObject config_{display_, vaDestroyConfig}, context_{display_, vaDestroyContext};
};

}  // namespace

std::unique_ptr<DirectPath> openDirectPath(AVBufferRef* device, int width, int height) {
  return std::make_unique<Processor>(device, width, height);
}
#else
std::unique_ptr<DirectPath> openDirectPath(AVBufferRef*, int, int) { throw std::runtime_error("built without libva"); }
#endif
