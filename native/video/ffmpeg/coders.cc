// The coders of the host's FFmpeg.
#include <cstring>
#include <utility>

#include "video/ffmpeg/direct.h"

namespace {

// Frames come when they come. This only turns bits a frame into bits a second.
constexpr int kNominalRate = 30;
// The link loses nothing, so a key frame comes only with a new encoder.
constexpr int kLongestGroup = 30000;
// In the order of `Layout`.
constexpr AVPixelFormat kFormats[] = {AV_PIX_FMT_YUV420P, AV_PIX_FMT_YUV444P, AV_PIX_FMT_NV12, AV_PIX_FMT_YUV420P10LE, AV_PIX_FMT_P010LE};

void open(AVCodecContext* context, const CoderSpec& spec) {
  AVDictionary* options = nullptr;
  // An option that this version lacks is simply left in the dictionary.
  for (const auto& [name, value] : spec.options) av_dict_set(&options, name.c_str(), value.c_str(), 0);
  context->thread_count = spec.threads;
  context->thread_type = FF_THREAD_SLICE;
  context->flags |= AV_CODEC_FLAG_LOW_DELAY;
  int result = avcodec_open2(context, nullptr, &options);
  av_dict_free(&options);
  checkAv(result, spec.name.c_str());
}

Owned<AVCodecContext> contextFor(const AVCodec* codec, const CoderSpec& spec) {
  if (!codec) throw std::runtime_error("FFmpeg has no " + spec.name);
  return own(avcodec_alloc_context3(codec));
}

Layout layoutFor(const CoderSpec& spec) {
  if (spec.tenBits) return spec.hardware.empty() ? Layout::k420Deep : Layout::kP010;
  if (spec.fullChroma) return Layout::k444;
  return spec.hardware.empty() ? Layout::k420 : Layout::kNv12;
}

// Left to itself, libavcodec would fall back to software without a word.
AVPixelFormat onlyHardware(AVCodecContext* context, const AVPixelFormat* formats) {
  AVHWDeviceType type = reinterpret_cast<AVHWDeviceContext*>(context->hw_device_ctx->data)->type;
  AVPixelFormat wanted = type == AV_HWDEVICE_TYPE_VAAPI ? AV_PIX_FMT_VAAPI : AV_PIX_FMT_CUDA;
  while (*formats != wanted && *formats != AV_PIX_FMT_NONE) formats++;
  return *formats;
}

// The encoders have copied a frame when they return its packet, so it need only be lent.
Owned<AVFrame> lend(const Yuv& yuv) {
  Owned<AVFrame> frame = own(av_frame_alloc());
  frame->format = kFormats[int(yuv.layout)];
  frame->width = yuv.width;
  frame->height = yuv.height;
  std::copy_n(yuv.data, 3, frame->data);
  std::copy_n(yuv.stride, 3, frame->linesize);
  frame->buf[0] = own(av_buffer_create(yuv.data[0], size_t(yuv.stride[0]) * yuv.height, [](void*, uint8_t*) {}, nullptr, AV_BUFFER_FLAG_READONLY)).release();
  return frame;
}

class FfmpegEncoder : public Encoder {
 public:
  FfmpegEncoder(const CoderSpec& spec, int64_t bitsPerFrame)
      : spec_(spec), context_(contextFor(avcodec_find_encoder_by_name(spec.name.c_str()), spec)), mayImport_(spec.hardware == "vaapi") {
    AVCodecContext& context = *context_;
    context.width = spec.width;
    context.height = spec.height;
    context.pix_fmt = kFormats[int(layoutFor(spec))];
    context.time_base = {1, kNominalRate};
    context.framerate = {kNominalRate, 1};
    context.gop_size = kLongestGroup;
    context.max_b_frames = 0;
    context.colorspace = AVCOL_SPC_BT709;
    context.color_range = AVCOL_RANGE_MPEG;
    setRate(bitsPerFrame);
    if (!spec.hardware.empty()) {
      device_ = openHardware(spec.hardware, spec.node);
      context.sw_pix_fmt = context.pix_fmt;
      context.pix_fmt = spec.hardware == "vaapi" ? AV_PIX_FMT_VAAPI : AV_PIX_FMT_CUDA;
      context.hw_frames_ctx = hardwareFrames(device_.get(), context.pix_fmt, context.sw_pix_fmt, spec.width, spec.height).release();
    }
    open(&context, spec);
  }

  Layout layout() const override { return layoutFor(spec_); }

  bool import(const Dmabuf& dmabuf) override {
    if (!mayImport_) return false;
    try {
      if (!direct_) direct_ = openDirectPath(device_.get(), spec_.width, spec_.height);
      Owned<AVFrame> frame = hardwareFrame();
      direct_->convert(dmabuf, *frame);
      imported_ = std::move(frame);
    } catch (const std::runtime_error&) {
      mayImport_ = false;
    }
    return mayImport_;
  }

  std::vector<uint8_t> encode(const Yuv& yuv, int64_t bits) override {
    Owned<AVFrame> frame = imported_ ? std::move(imported_) : device_ ? upload(yuv) : lend(yuv);
    frame->pts = count_++;
    frame->colorspace = AVCOL_SPC_BT709;
    frame->color_range = AVCOL_RANGE_MPEG;
    setRate(bits);
    checkAv(avcodec_send_frame(context_.get(), frame.get()), spec_.name.c_str());
    Owned<AVPacket> packet = own(av_packet_alloc());
    int result = avcodec_receive_packet(context_.get(), packet.get());
    if (result == AVERROR(EAGAIN)) throw std::runtime_error(spec_.name + " holds frames back");
    checkAv(result, spec_.name.c_str());
    return {packet->data, packet->data + packet->size};
  }

 private:
  // A buffer of a few frames keeps every frame near its share of the link.
  void setRate(int64_t bitsPerFrame) {
    context_->bit_rate = 0;
    if (spec_.options.count("qp")) return;
    context_->rc_max_rate = std::min<int64_t>(bitsPerFrame * kNominalRate, INT32_MAX);
    context_->rc_buffer_size = int(std::min<int64_t>(kKeyFrameShare * bitsPerFrame, INT32_MAX));
    context_->bit_rate = spec_.options.count("crf") ? 0 : context_->rc_max_rate;
  }

  Owned<AVFrame> hardwareFrame() {
    Owned<AVFrame> frame = own(av_frame_alloc());
    checkAv(av_hwframe_get_buffer(context_->hw_frames_ctx, frame.get(), 0), "a hardware frame");
    return frame;
  }

  Owned<AVFrame> upload(const Yuv& yuv) {
    Owned<AVFrame> frame = hardwareFrame();
    checkAv(av_hwframe_transfer_data(frame.get(), lend(yuv).get(), 0), "uploading a frame");
    return frame;
  }

  CoderSpec spec_;
  Owned<AVBufferRef> device_;
  Owned<AVCodecContext> context_;
  std::unique_ptr<DirectPath> direct_;
  Owned<AVFrame> imported_;
  bool mayImport_;
  int64_t count_ = 0;
};

class FfmpegDecoder : public Decoder {
 public:
  explicit FfmpegDecoder(const CoderSpec& spec) : name_(spec.name), context_(contextFor(avcodec_find_decoder_by_name(name_.c_str()), spec)) {
    // A stream may claim any size, and a decoder rounds sizes up to its blocks.
    context_->max_pixels = int64_t(spec.width + kMostPadding + 128) * (spec.height + kMostPadding + 128);
    context_->err_recognition = AV_EF_EXPLODE;
    if (!spec.hardware.empty()) {
      context_->hw_device_ctx = openHardware(spec.hardware, spec.node).release();
      context_->get_format = onlyHardware;
    }
    open(context_.get(), spec);
  }

  Yuv decode(Span bytes) override {
    Owned<AVPacket> packet = own(av_packet_alloc());
    checkAv(av_new_packet(packet.get(), int(bytes.size)), "a packet");
    std::memcpy(packet->data, bytes.data, bytes.size);
    checkAv(avcodec_send_packet(context_.get(), packet.get()), name_.c_str());
    frame_ = own(av_frame_alloc());
    checkAv(avcodec_receive_frame(context_.get(), frame_.get()), name_.c_str());
    if (frame_->decode_error_flags || frame_->flags & AV_FRAME_FLAG_CORRUPT) throw std::runtime_error("a frame is damaged");
    if (frame_->hw_frames_ctx) {
      Owned<AVFrame> onDevice = std::exchange(frame_, own(av_frame_alloc()));
      checkAv(av_hwframe_transfer_data(frame_.get(), onDevice.get(), 0), "downloading a frame");
    }
    const AVPixelFormat* format = std::find(std::begin(kFormats), std::end(kFormats), frame_->format);
    if (format == std::end(kFormats)) throw std::runtime_error("a frame has a format that no encoder is given");
    Yuv yuv{Layout(format - kFormats), frame_->width, frame_->height};
    std::copy_n(frame_->data, 3, yuv.data);
    std::copy_n(frame_->linesize, 3, yuv.stride);
    return yuv;
  }

 private:
  std::string name_;
  Owned<AVCodecContext> context_;
  Owned<AVFrame> frame_;
};

const CoderLibrary kFfmpeg{
    [](const std::string& name, bool encoder) { return (encoder ? avcodec_find_encoder_by_name : avcodec_find_decoder_by_name)(name.c_str()) != nullptr; },
    [](const CoderSpec& spec, int64_t bits) -> std::unique_ptr<Encoder> { return std::make_unique<FfmpegEncoder>(spec, bits); },
    [](const CoderSpec& spec) -> std::unique_ptr<Decoder> { return std::make_unique<FfmpegDecoder>(spec); }};

[[gnu::constructor]] void announce() {
  // Failures come back as errors, and stderr may be the app's.
  av_log_set_level(AV_LOG_QUIET);
  ffmpegLibrary = &kFfmpeg;
}

}  // namespace
