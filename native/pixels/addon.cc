// The JavaScript face of mappings and pictures. src/native/pixels.ts describes each call.
#include "pixels/arguments.h"
#include "pixels/preview/jpeg.h"
#include "pixels/simd/kernels.h"
#include "pixels/survey.h"

namespace {

Napi::Value map(Args args) { return wrap(args.Env(), std::make_shared<Mapping>(intArg(args[0]), sizeArg(args[1]))); }

Napi::Value mapMore(Args args) {
  return wrap(args.Env(), std::make_shared<Mapping>(*unwrap<Mapping>(args[0]), sizeArg(args[1])));
}

Napi::Value createShared(Args args) { return wrap(args.Env(), std::make_shared<Shared>()); }
Napi::Value cacheBytes(Args args) { return Napi::Number::New(args.Env(), double(unwrap<Shared>(args[0])->cache.bytes())); }
Napi::Value createPicture(Args args) { return wrap(args.Env(), std::make_shared<Stream>()); }

Napi::Value createMask(Args args) { return wrap(args.Env(), std::make_shared<InexactMask>()); }

Napi::Value loadJpegLibrary(Args args) {
  loadJpeg(args[0].As<Napi::String>());
  return args.Env().Undefined();
}

Napi::Value paste(Args args) {
  auto picture = streamArg(args[0]);
  View source(args[1]);
  picture->lodging.finish(*picture, 1);
  picture->resize(picture->grid().bounds.width, picture->grid().bounds.height);
  Rect rect{intArg(args[2]), intArg(args[3]), source.width, source.height};
  if (!picture->grid().bounds.contains(rect) || source.rowBytes % 4) throw std::range_error("a view reaches outside its picture");
  source.access(false, [&] { picture->copy(rect, source.rows); });
  if (!args[4].IsExternal()) return args.Env().Undefined();
  auto inexact = unwrap<InexactMask>(args[4]);
  inexact->resize(picture->grid());
  inexact->mark(rect, true);
  return Napi::Number::New(args.Env(), double(inexact->count()));
}

Napi::Value copyOut(Args args) {
  auto picture = streamArg(args[0]);
  View target(args[1]);
  if (!(picture->grid().bounds == Rect{0, 0, target.width, target.height})) throw std::range_error("a view differs in size from its picture");
  target.access(true, [&] { copyRows(target.rows, picture->rows(), target.rowBytes, target.height); });
  return args.Env().Undefined();
}

Napi::Value surveyFrame(Args args) {
  return run(args, [picture = streamArg(args[1]), source = View(args[2]), damage = rectsArg(args[3]), hole = holeArg(args[4]),
                    absorb = args[5].ToBoolean().Value(), threads = intArg(args[6])]() -> Finish {
    Survey found;
    if (source.rowBytes % 4 == 0 && picture->grid().bounds == Rect{0, 0, source.width, source.height}) {
      Changes changes(*picture, source.rows, damage, hole);
      source.access(false, [&] { found = survey(*picture, source.rows, changes, absorb, threads); });
    }
    return [found](Napi::Env env) {
      Napi::Object result = Napi::Object::New(env);
      result["film"] = rectsValue(env, {found.film});
      result["changed"] = found.changed;
      result["photographic"] = found.photographic;
      return result;
    };
  });
}

Napi::Value createCanvas(Args args) {
  auto picture = std::make_shared<Stream>();
  picture->resize(intArg(args[0]), intArg(args[1]));
  Napi::Object canvas = Napi::Object::New(args.Env());
  canvas["picture"] = wrap(args.Env(), picture);
  canvas["stride"] = Napi::Number::New(args.Env(), double(picture->rows().stride));
  canvas["memory"] = lend(args.Env(), picture->rows().data, picture->rows().stride * picture->grid().bounds.height, picture);
  return canvas;
}

Napi::Value bytesOf(Args args) {
  auto mapping = unwrap<Mapping>(args[0]);
  return lend(args.Env(), mapping->data(), mapping->size(), mapping);
}

Napi::Value copyView(Args args) {
  View target(args[1]), source(args[2]);
  if (target.rowBytes != source.rowBytes || target.height != source.height) throw std::range_error("two views differ in size");
  return run(args, [target, source, flip = args[3].ToBoolean().Value()]() -> Finish {
    auto copy = [&] {
      for (int y = 0; y < target.height; y++)
        std::memcpy(target.rows.at(0, y), source.rows.at(0, flip ? target.height - 1 - y : y), target.rowBytes);
    };
    source.access(false, [&] { target.access(true, copy); });
    return nothing;
  });
}

Napi::Value kernels(Args args) {
  Napi::Array names = Napi::Array::New(args.Env());
  for (const Kernels& kernel : allKernels()) names[names.Length()] = kernel.name;
  return names;
}

Napi::Value diffWith(Args args) {
  Span a = spanArg(args[1]), b = spanArg(args[2]);
  size_t runs = std::min(a.size, b.size) / 256;
  auto masks = Napi::BigUint64Array::New(args.Env(), runs);
  allKernels().at(sizeArg(args[0])).diff({a.data, 256}, {b.data, 256}, runs, masks.Data());
  return masks;
}

Napi::Value repackWith(Args args) {
  const Kernels& kernels = allKernels().at(sizeArg(args[0]));
  Span words = spanArg(args[1]), base = args[3].IsTypedArray() ? spanArg(args[3]) : Span{};
  bool lossless;
  uint64_t mask = args[2].As<Napi::BigInt>().Uint64Value(&lossless);
  uint8_t packed[256 + kUnpackSlack]{}, result[256];
  if (words.size != sizeof result || (base.data ? base.size != sizeof result : !(mask & 1))) throw std::range_error("not a span");
  kernels.pack(words.data, mask, packed);
  kernels.unpack(packed, mask, base.data, result);
  return Napi::Buffer<uint8_t>::Copy(args.Env(), result, sizeof result);
}

Napi::Object init(Napi::Env, Napi::Object exports) {
  define(exports, "map", map);
  define(exports, "mapMore", mapMore);
  define(exports, "close", closeHandle);
  define(exports, "createShared", createShared);
  define(exports, "cacheBytes", cacheBytes);
  define(exports, "createPicture", createPicture);
  define(exports, "loadJpeg", loadJpegLibrary);
  define(exports, "createMask", createMask);
  define(exports, "paste", paste);
  define(exports, "copyOut", copyOut);
  define(exports, "survey", surveyFrame);
  define(exports, "createCanvas", createCanvas);
  define(exports, "bytesOf", bytesOf);
  define(exports, "copy", copyView);
  define(exports, "kernels", kernels);
  define(exports, "diffWith", diffWith);
  define(exports, "repackWith", repackWith);
  defineCodec(exports);
  defineMoving(exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(pixels, init)
