// The JavaScript face of the video coders. src/native/video.ts describes each call.
#include <optional>

#include "common/binding.h"
#include "video/colour.h"
#include "video/stream.h"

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
  // In the order of `Format`.
  const char* const names[] = {"bgr0", "rgb0", "x2rgb10le", "x2bgr10le", "nv12", "p010le"};
  auto name = std::find(std::begin(names), std::end(names), textArg(raster.Get("format")));
  if (name == std::end(names)) throw std::runtime_error("video cannot carry this pixel format");
  Raster result{const_cast<uint8_t*>(bytes.data), stride, int(width), int(height), Format(name - names)};
  if (width == 0 || height == 0 || std::max({width, height, stride}) > 1 << 24 || stride < result.rowBytes() ||
      stride * (result.rows() - 1) + result.rowBytes() > bytes.size)
    throw std::range_error("a region reaches outside its memory");
  return result;
}

Fit fitOf(Napi::Value value, const Raster& raster) {
  Napi::Value given = value.As<Napi::Object>().Get("fit");
  if (given.IsUndefined()) return {};
  Napi::Object fit = given.As<Napi::Object>();
  Span mask = spanArg(fit.Get("mask"));
  size_t shift = sizeArg(fit.Get("shift")), columns = sizeArg(fit.Get("columns")), needed = (size_t(raster.width) + 63) / 64;
  if (shift > 2 || columns < needed || columns > 1 << 24 || 8 * (columns * (raster.height - 1) + needed) > mask.size ||
      reinterpret_cast<uintptr_t>(mask.data) % 8)
    throw std::range_error("a mask does not fit its region");
  return {int(shift), fit.Get("alpha").ToBoolean(), reinterpret_cast<const uint64_t*>(mask.data), columns};
}

std::optional<Dmabuf> dmabufArg(Napi::Value value, Format format) {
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

Napi::Value has(Args args) { return Napi::Boolean::New(args.Env(), hasCoder(textArg(args[0]), args[1].ToBoolean())); }

Napi::Value openEncoder(Args args) {
  return run(args, [spec = specArg(args[1]), bits = int64_t(sizeArg(args[2]))] { return finishWith(std::make_shared<VideoEncoder>(spec, bits)); });
}

Napi::Value openDecoder(Args args) {
  return run(args, [spec = specArg(args[1])] { return finishWith(std::make_shared<VideoDecoder>(spec)); });
}

Napi::Value encode(Args args) {
  Raster raster = rasterArg(args[2]);
  return run(args, [encoder = unwrap<VideoEncoder>(args[1]), raster, fit = fitOf(args[2], raster),
                    dmabuf = dmabufArg(args[3], raster.format), bits = int64_t(sizeArg(args[4]))]() -> Finish {
    auto packet = std::make_shared<Block>(encoder->encode(raster, fit, dmabuf ? &*dmabuf : nullptr, bits));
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
  Raster raster = rasterArg(args[2]);
  return run(args, [decoder = unwrap<VideoDecoder>(args[1]), raster, fit = fitOf(args[2], raster),
                    alpha = args[3].IsUndefined() ? Span{} : spanArg(args[3])]() -> Finish {
    decoder->paint(raster, fit, alpha);
    return nothing;
  });
}

Napi::Value throughNv12(Args args) {
  Raster from = rasterArg(args[0]), to = rasterArg(args[1]);
  if (from.width != to.width || from.height != to.height) throw std::range_error("two pictures differ in size");
  OwnedYuv frame(Layout::kNv12, (from.width + 1) / 2 * 2, (from.height + 1) / 2 * 2);
  toFrame(from, {}, frame, 1);
  fromFrame(frame, {}, to, 1);
  return args.Env().Undefined();
}

Napi::Object init(Napi::Env, Napi::Object exports) {
  exports["hasFfmpeg"] = ffmpegLibrary != nullptr;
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
