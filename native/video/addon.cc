// The JavaScript face of the video coders. src/native/video.ts describes each call.
#include <optional>

extern "C" {
#include <libavutil/pixdesc.h>
}

#include "common/binding.h"
#include "video/coders.h"

namespace {

std::string textArg(Napi::Value value) { return value.IsUndefined() ? "" : value.As<Napi::String>().Utf8Value(); }

CoderSpec specArg(Napi::Value value) {
  Napi::Object spec = value.As<Napi::Object>();
  std::map<std::string, std::string> options;
  for (const auto& entry : spec.Get("options").As<Napi::Object>()) options[textArg(entry.first)] = textArg(entry.second);
  auto even = [&](const char* name) { return (intArg(spec.Get(name)) + 1) / 2 * 2; };
  return {textArg(spec.Get("name")), textArg(spec.Get("hardware")), textArg(spec.Get("node")), options, even("width"), even("height"),
          spec.Get("fullChroma").ToBoolean(), spec.Get("tenBits").ToBoolean(), intArg(spec.Get("threads"))};
}

Raster rasterArg(Napi::Value value) {
  Napi::Object raster = value.As<Napi::Object>();
  Span bytes = spanArg(raster.Get("bytes"));
  size_t stride = sizeArg(raster.Get("stride")), width = sizeArg(raster.Get("width")), height = sizeArg(raster.Get("height"));
  AVPixelFormat format = av_get_pix_fmt(textArg(raster.Get("format")).c_str());
  if (format == AV_PIX_FMT_NONE) throw std::runtime_error("FFmpeg does not know this pixel format");
  Raster result{const_cast<uint8_t*>(bytes.data), stride, int(width), int(height), format};
  if (width == 0 || height == 0 || std::max({width, height, stride}) > 1 << 24 || stride < result.rowBytes() ||
      stride * (result.rows() - 1) + result.rowBytes() > bytes.size)
    throw std::range_error("a region reaches outside its memory");
  return result;
}

std::optional<Dmabuf> dmabufArg(Napi::Value value, AVPixelFormat format) {
  if (value.IsUndefined()) return {};
  Napi::Object given = value.As<Napi::Object>();
  bool exact;
  Dmabuf dmabuf{{}, given.Get("modifier").As<Napi::BigInt>().Uint64Value(&exact), uint32_t(sizeArg(given.Get("fourcc"))), format,
                intArg(given.Get("width")), intArg(given.Get("height")), intArg(given.Get("x")), intArg(given.Get("y"))};
  Napi::Array planes = given.Get("planes").As<Napi::Array>();
  for (uint32_t i = 0; i < planes.Length(); i++) {
    Napi::Object plane = planes.Get(i).As<Napi::Object>();
    dmabuf.planes.push_back({intArg(plane.Get("fd")), sizeArg(plane.Get("offset")), sizeArg(plane.Get("stride"))});
  }
  return dmabuf;
}

template <typename Coder>
Finish finishWith(std::shared_ptr<Coder> coder) {
  return [coder](Napi::Env env) { return wrap(env, coder); };
}

Napi::Value has(Args args) {
  std::string name = textArg(args[0]);
  return Napi::Boolean::New(args.Env(), (args[1].ToBoolean() ? avcodec_find_encoder_by_name : avcodec_find_decoder_by_name)(name.c_str()));
}

Napi::Value openEncoder(Args args) {
  return run(args, [spec = specArg(args[1]), bits = int64_t(sizeArg(args[2]))] { return finishWith(std::make_shared<VideoEncoder>(spec, bits)); });
}

Napi::Value openDecoder(Args args) {
  return run(args, [spec = specArg(args[1])] { return finishWith(std::make_shared<VideoDecoder>(spec)); });
}

Napi::Value encode(Args args) {
  Raster raster = rasterArg(args[2]);
  return run(args, [encoder = unwrap<VideoEncoder>(args[1]), raster, dmabuf = dmabufArg(args[3], raster.format), bits = int64_t(sizeArg(args[4]))]() -> Finish {
    auto packet = std::make_shared<Block>(encoder->encode(raster, dmabuf ? &*dmabuf : nullptr, bits));
    return [packet](Napi::Env env) { return toBuffer(env, *packet); };
  });
}

Napi::Value alphaOf(Args args) {
  return run(args, [raster = rasterArg(args[1])]() -> Finish {
    auto alpha = std::make_shared<Block>(takeAlpha(raster));
    return [alpha](Napi::Env env) { return alpha->size > 0 ? toBuffer(env, *alpha) : env.Undefined(); };
  });
}

Napi::Value decode(Args args) {
  return run(args, [decoder = unwrap<VideoDecoder>(args[1]), packet = spanArg(args[2])]() -> Finish {
    decoder->decode(packet);
    return nothing;
  });
}

Napi::Value paint(Args args) {
  return run(args, [decoder = unwrap<VideoDecoder>(args[1]), raster = rasterArg(args[2]), alpha = args[3].IsUndefined() ? Span{} : spanArg(args[3])]() -> Finish {
    decoder->paint(raster, alpha);
    return nothing;
  });
}

Napi::Value throughNv12(Args args) {
  convertThroughNv12(rasterArg(args[0]), rasterArg(args[1]));
  return args.Env().Undefined();
}

Napi::Object init(Napi::Env, Napi::Object exports) {
  // Failures come back as errors, and stderr may be the app's.
  av_log_set_level(AV_LOG_QUIET);
  define(exports, "has", has);
  define(exports, "openEncoder", openEncoder);
  define(exports, "openDecoder", openDecoder);
  define(exports, "encode", encode);
  define(exports, "alphaOf", alphaOf);
  define(exports, "decode", decode);
  define(exports, "paint", paint);
  define(exports, "throughNv12", throughNv12);
  define(exports, "close", closeHandle);
  return exports;
}

}  // namespace

NODE_API_MODULE(video, init)
