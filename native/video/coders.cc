#include "video/coders.h"

extern "C" {
#include <libavutil/adler32.h>
}

#include <cstring>

namespace {

// Frames come when they come. This only turns bits a frame into bits a second.
constexpr int kNominalRate = 30;
// The link loses nothing, so a key frame comes only with a new encoder.
constexpr int kLongestGroup = 30000;
// AV1 cannot say that a frame is cropped, and AMD's encoder rounds sizes up to as much as 64 by 16.
constexpr int kMostPadding = 63;

bool isPadded(int size, int wanted) { return size >= wanted && size <= wanted + kMostPadding; }

// Decoders take most damage for a picture, and every later frame would build on it.
uint32_t checksum(const uint8_t* bytes, size_t size) { return av_adler32_update(1, bytes, size); }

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

AVPixelFormat inputFormat(const CoderSpec& spec) {
  if (spec.tenBits) return spec.hardware.empty() ? AV_PIX_FMT_YUV420P10LE : AV_PIX_FMT_P010LE;
  if (spec.fullChroma) return AV_PIX_FMT_YUV444P;
  return spec.hardware.empty() ? AV_PIX_FMT_YUV420P : AV_PIX_FMT_NV12;
}

// Left to itself, libavcodec would fall back to software without a word.
AVPixelFormat onlyHardware(AVCodecContext* context, const AVPixelFormat* formats) {
  AVHWDeviceType type = reinterpret_cast<AVHWDeviceContext*>(context->hw_device_ctx->data)->type;
  AVPixelFormat wanted = type == AV_HWDEVICE_TYPE_VAAPI ? AV_PIX_FMT_VAAPI : AV_PIX_FMT_CUDA;
  while (*formats != wanted && *formats != AV_PIX_FMT_NONE) formats++;
  return *formats;
}

}  // namespace

VideoEncoder::VideoEncoder(const CoderSpec& spec, int64_t bitsPerFrame)
    : spec_(spec),
      context_(contextFor(avcodec_find_encoder_by_name(spec.name.c_str()), spec)),
      frame_(own(av_frame_alloc())),
      mayImport_(spec.hardware == "vaapi") {
  AVCodecContext& context = *context_;
  context.width = frame_->width = spec.width;
  context.height = frame_->height = spec.height;
  context.pix_fmt = inputFormat(spec);
  frame_->format = context.pix_fmt;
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
  checkAv(av_frame_get_buffer(frame_.get(), 64), "a frame");
}

// A buffer of two frames keeps every frame near its share of the link.
void VideoEncoder::setRate(int64_t bitsPerFrame) {
  context_->bit_rate = 0;
  if (spec_.options.count("qp")) return;
  context_->rc_max_rate = std::min<int64_t>(bitsPerFrame * kNominalRate, INT32_MAX);
  context_->rc_buffer_size = int(std::min<int64_t>(2 * bitsPerFrame, INT32_MAX));
  context_->bit_rate = spec_.options.count("crf") ? 0 : context_->rc_max_rate;
}

Owned<AVFrame> VideoEncoder::hardwareFrame() {
  Owned<AVFrame> frame = own(av_frame_alloc());
  checkAv(av_hwframe_get_buffer(context_->hw_frames_ctx, frame.get(), 0), "a hardware frame");
  return frame;
}

Owned<AVFrame> VideoEncoder::importDirectly(const Dmabuf& dmabuf) {
  try {
    if (!direct_) direct_ = openDirectPath(device_.get(), spec_.width, spec_.height);
    Owned<AVFrame> frame = hardwareFrame();
    direct_->convert(dmabuf, *frame);
    return frame;
  } catch (const std::runtime_error&) {
    mayImport_ = false;
    return nullptr;
  }
}

Block VideoEncoder::encode(const Raster& raster, const Dmabuf* dmabuf, int64_t bitsPerFrame) {
  if ((raster.width + 1) / 2 * 2 != spec_.width || (raster.height + 1) / 2 * 2 != spec_.height) throw std::range_error("a frame is not of its stream's size");
  bool unpadded = raster.width == spec_.width && raster.height == spec_.height;
  Owned<AVFrame> uploaded = dmabuf && mayImport_ && unpadded ? importDirectly(*dmabuf) : nullptr;
  if (!uploaded) {
    checkAv(av_frame_make_writable(frame_.get()), "a frame");
    converter_.toFrame(raster, *frame_, spec_.threads);
    if (device_) checkAv(av_hwframe_transfer_data((uploaded = hardwareFrame()).get(), frame_.get(), 0), "uploading a frame");
  }
  AVFrame* frame = uploaded ? uploaded.get() : frame_.get();
  frame->pts = count_++;
  frame->colorspace = AVCOL_SPC_BT709;
  frame->color_range = AVCOL_RANGE_MPEG;
  setRate(bitsPerFrame);
  checkAv(avcodec_send_frame(context_.get(), frame), spec_.name.c_str());
  Owned<AVPacket> packet = own(av_packet_alloc());
  int result = avcodec_receive_packet(context_.get(), packet.get());
  if (result == AVERROR(EAGAIN)) throw std::runtime_error(spec_.name + " holds frames back");
  checkAv(result, spec_.name.c_str());
  uint32_t sum = checksum(packet->data, packet->size);
  Block block(packet->size + sizeof sum);
  std::memcpy(block.data(), packet->data, packet->size);
  std::memcpy(block.data() + packet->size, &sum, sizeof sum);
  return block;
}

VideoDecoder::VideoDecoder(const CoderSpec& spec)
    : spec_(spec), context_(contextFor(avcodec_find_decoder_by_name(spec.name.c_str()), spec)) {
  // A stream may claim any size, and a decoder rounds sizes up to its blocks.
  context_->max_pixels = int64_t(spec.width + kMostPadding + 128) * (spec.height + kMostPadding + 128);
  context_->err_recognition = AV_EF_EXPLODE;
  if (!spec.hardware.empty()) {
    context_->hw_device_ctx = openHardware(spec.hardware, spec.node).release();
    context_->get_format = onlyHardware;
  }
  open(context_.get(), spec);
}

void VideoDecoder::decode(Span bytes) {
  // An empty packet would end the stream.
  if (bytes.size <= sizeof(uint32_t) || bytes.size > INT32_MAX / 2) throw std::range_error("a packet is empty or too large");
  bytes.size -= sizeof(uint32_t);
  uint32_t sum = checksum(bytes.data, bytes.size);
  if (std::memcmp(&sum, bytes.data + bytes.size, sizeof sum) != 0) throw std::runtime_error("a packet is damaged");
  Owned<AVPacket> packet = own(av_packet_alloc());
  checkAv(av_new_packet(packet.get(), int(bytes.size)), "a packet");
  std::memcpy(packet->data, bytes.data, bytes.size);
  checkAv(avcodec_send_packet(context_.get(), packet.get()), spec_.name.c_str());
  Owned<AVFrame> frame = own(av_frame_alloc());
  checkAv(avcodec_receive_frame(context_.get(), frame.get()), spec_.name.c_str());
  if (frame->decode_error_flags || frame->flags & AV_FRAME_FLAG_CORRUPT) throw std::runtime_error("a frame is damaged");
  if (!isPadded(frame->width, spec_.width) || !isPadded(frame->height, spec_.height)) throw std::runtime_error("a frame is not of its stream's size");
  if (frame->hw_frames_ctx) {
    Owned<AVFrame> downloaded = own(av_frame_alloc());
    checkAv(av_hwframe_transfer_data(downloaded.get(), frame.get(), 0), "downloading a frame");
    frame = std::move(downloaded);
  }
  frame->width = spec_.width;
  frame->height = spec_.height;
  frame_ = std::move(frame);
}

void VideoDecoder::paint(const Raster& to, Span alpha) {
  if (to.width > spec_.width || to.height > spec_.height) throw std::range_error("a region is larger than its stream");
  if (!frame_) return;
  converter_.fromFrame(*frame_, to, spec_.threads);
  if (alpha.size > 0) putAlpha(alpha, to);
}
