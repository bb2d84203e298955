// The JavaScript face of mappings and the codec. src/native/pixels.ts describes each call.
#include "common/binding.h"
#include "pixels/codec.h"
#include "pixels/mapping.h"
#include "pixels/preview/jpeg.h"
#include "pixels/simd/kernels.h"
#include "pixels/survey.h"

namespace {

constexpr size_t kLongestRow = size_t{1} << 22;
constexpr size_t kMostRows = size_t{1} << 20;

// Rows in a mapping or in a JavaScript buffer, checked to lie inside it.
struct View {
  explicit View(Napi::Value value) {
    Napi::Object view = value.As<Napi::Object>();
    Napi::Value memory = view.Get("memory");
    if (memory.IsExternal()) mapping = unwrap<Mapping>(memory);
    Span all = mapping ? Span{mapping->data(), mapping->size()} : spanArg(memory);
    size_t offset = sizeArg(view.Get("offset")), stride = sizeArg(view.Get("stride")), count = sizeArg(view.Get("rows"));
    rowBytes = sizeArg(view.Get("rowBytes"));
    if (rowBytes == 0 || rowBytes > kLongestRow || count == 0 || count > kMostRows || stride < rowBytes ||
        stride > UINT32_MAX || offset > all.size || uint64_t{stride} * (count - 1) + rowBytes > all.size - offset)
      throw std::range_error("a view reaches outside its memory");
    rows = {const_cast<uint8_t*>(all.data) + offset, stride};
    height = int(count);
    width = int((rowBytes + 3) / 4);
  }

  // Runs `use` under a guard, and throws EFAULT if the file turned out to be too short.
  template <typename Use>
  void access(bool writing, Use use) const {
    if (mapping && writing && !mapping->writable()) throw std::system_error(EACCES, std::generic_category(), "write");
    Mapping::Guard guard(mapping.get());
    use();
    if (mapping && mapping->truncated()) throw std::system_error(EFAULT, std::generic_category(), "access");
  }

  std::shared_ptr<Mapping> mapping;
  Rows rows;
  size_t rowBytes;
  int width, height;
};

std::vector<Rect> rectsArg(Napi::Value value) {
  Napi::Array numbers = value.As<Napi::Array>();
  std::vector<Rect> rects;
  auto at = [&](uint32_t i) { return std::clamp(intArg(numbers.Get(i)), 0, int(kLongestRow)); };
  for (uint32_t i = 0; i + 4 <= numbers.Length(); i += 4) rects.push_back({at(i), at(i + 1), at(i + 2), at(i + 3)});
  return rects;
}

Rect holeArg(Napi::Value value) {
  std::vector<Rect> rects = rectsArg(value);
  return rects.empty() ? Rect{} : rects[0];
}

Napi::Value rectsValue(Napi::Env env, const std::vector<Rect>& rects) {
  Napi::Array numbers = Napi::Array::New(env, rects.size() * 4);
  uint32_t at = 0;
  for (const Rect& rect : rects)
    for (int number : {rect.x, rect.y, rect.width, rect.height}) numbers[at++] = Napi::Number::New(env, number);
  return numbers;
}

Napi::Value map(Args args) { return wrap(args.Env(), std::make_shared<Mapping>(intArg(args[0]), sizeArg(args[1]))); }

Napi::Value mapMore(Args args) {
  return wrap(args.Env(), std::make_shared<Mapping>(*unwrap<Mapping>(args[0]), sizeArg(args[1])));
}

Napi::Value createShared(Args args) { return wrap(args.Env(), std::make_shared<Shared>()); }
Napi::Value cacheBytes(Args args) { return Napi::Number::New(args.Env(), double(unwrap<Shared>(args[0])->cache.bytes())); }
Napi::Value createPicture(Args args) { return wrap(args.Env(), std::make_shared<Picture>()); }

Napi::Value createMask(Args args) { return wrap(args.Env(), std::make_shared<InexactMask>()); }

Napi::Value loadJpegLibrary(Args args) {
  loadJpeg();
  return args.Env().Undefined();
}

PreviewPlan planArg(Napi::Value value) {
  Napi::Object plan = value.As<Napi::Object>();
  auto number = [&](const char* name) { return plan.Get(name).As<Napi::Number>().DoubleValue(); };
  return {number("exactBytes"), number("previewBytes"), number("leastDecibels"), plan.Get("opaque").ToBoolean()};
}

Finish resultOf(std::shared_ptr<Encoded> encoded, const InexactMask* mask) {
  return [encoded, inexact = mask ? mask->count() : 0](Napi::Env env) {
    Napi::Array blocks = Napi::Array::New(env, encoded->blocks.size());
    for (uint32_t i = 0; i < encoded->blocks.size(); i++) blocks[i] = toBuffer(env, encoded->blocks[i]);
    Napi::Object result = Napi::Object::New(env);
    result["blocks"] = blocks;
    result["area"] = Napi::Number::New(env, double(encoded->area));
    result["moved"] = Napi::Number::New(env, double(encoded->moved));
    result["inexact"] = Napi::Number::New(env, double(inexact));
    if (encoded->previews.size > 0) result["previews"] = toBuffer(env, encoded->previews);
    result["previewedBytes"] = Napi::Number::New(env, encoded->previewedBytes);
    return result;
  };
}

Napi::Value encodeFrame(Args args) {
  auto inexact = args[7].IsExternal() ? unwrap<InexactMask>(args[7]) : nullptr;
  return run(args, [shared = unwrap<Shared>(args[1]), picture = unwrap<Picture>(args[2]), source = View(args[3]),
                    damage = rectsArg(args[4]), hole = holeArg(args[5]), threads = intArg(args[6]), inexact,
                    plan = inexact ? planArg(args[8]) : PreviewPlan{}]() -> Finish {
    auto encoded = std::make_shared<Encoded>();
    source.access(false, [&] {
      Rows frame = source.rows;
      // Reading a last, partial word in place could run past the end of the memory.
      std::vector<uint8_t> padded;
      if (source.rowBytes % 4) {
        padded.resize(size_t(source.width) * 4 * source.height);
        frame = {padded.data(), size_t(source.width) * 4};
        copyRows(frame, source.rows, source.rowBytes, source.height);
      }
      *encoded = encode(*shared, *picture, frame, source.width, source.height, damage, hole, threads, {inexact.get(), plan});
    });
    return resultOf(encoded, inexact.get());
  });
}

Napi::Value refresh(Args args) {
  return run(args, [picture = unwrap<Picture>(args[1]), inexact = unwrap<InexactMask>(args[2]), area = sizeArg(args[3]),
                    stillMs = intArg(args[4]), hole = holeArg(args[5])]() -> Finish {
    inexact->resize(picture->grid());
    auto encoded = std::make_shared<Encoded>(encodeExactly(*picture, *inexact, inexact->choose(area, stillMs, hole)));
    return resultOf(encoded, inexact.get());
  });
}

Napi::Value paste(Args args) {
  auto picture = unwrap<Picture>(args[0]);
  View source(args[1]);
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
  auto picture = unwrap<Picture>(args[0]);
  View target(args[1]);
  if (!(picture->grid().bounds == Rect{0, 0, target.width, target.height})) throw std::range_error("a view differs in size from its picture");
  target.access(true, [&] { copyRows(target.rows, picture->rows(), target.rowBytes, target.height); });
  return args.Env().Undefined();
}

Napi::Value surveyFrame(Args args) {
  return run(args, [picture = unwrap<Picture>(args[1]), source = View(args[2]), damage = rectsArg(args[3]), hole = holeArg(args[4]),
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

// Memory for JavaScript that keeps its owner alive.
Napi::Value lend(Napi::Env env, uint8_t* bytes, size_t size, std::shared_ptr<void> owner) {
  return Napi::Buffer<uint8_t>::New(env, bytes, size, [owner](Napi::Env, uint8_t*) {});
}

Napi::Value createCanvas(Args args) {
  auto picture = std::make_shared<Picture>();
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

std::vector<Span> blocksArg(Napi::Value value) {
  Napi::Array list = value.As<Napi::Array>();
  std::vector<Span> blocks;
  for (uint32_t i = 0; i < list.Length(); i++) blocks.push_back(spanArg(list.Get(i)));
  return blocks;
}

Napi::Value decodeUnseen(Args args) {
  return run(args, [shared = unwrap<Shared>(args[1]), picture = unwrap<Picture>(args[2]), blocks = blocksArg(args[3])]() -> Finish {
    Rect size = picture->grid().bounds;
    decode(*shared, *picture, size.width, size.height, blocks, {{nullptr, 0}, 0, UINT64_MAX, picture->hole}, 1);
    return nothing;
  });
}

Napi::Value decodeFrame(Args args) {
  return run(args, [shared = unwrap<Shared>(args[1]), picture = unwrap<Picture>(args[2]), blocks = blocksArg(args[3]),
                    previews = args[8].IsTypedArray() ? spanArg(args[8]) : Span{},
                    target = View(args[4]), since = sizeArg(args[5]), hole = holeArg(args[6]), threads = intArg(args[7])]() -> Finish {
    target.access(true, [&] {
      decode(*shared, *picture, target.width, target.height, blocks, {target.rows, target.rowBytes, since, hole}, threads, previews);
    });
    return [changed = changedSince(*picture, picture->updates - 1)](Napi::Env env) { return rectsValue(env, changed); };
  });
}

Napi::Value changedAfter(Args args) { return rectsValue(args.Env(), changedSince(*unwrap<Picture>(args[0]), sizeArg(args[1]))); }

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
  for (const NamedKernel& kernel : diffKernels()) names[names.Length()] = kernel.name;
  return names;
}

Napi::Value diffWith(Args args) {
  Span a = spanArg(args[1]), b = spanArg(args[2]);
  size_t runs = std::min(a.size, b.size) / 256;
  auto masks = Napi::BigUint64Array::New(args.Env(), runs);
  diffKernels().at(sizeArg(args[0])).diff({a.data, 256}, {b.data, 256}, runs, masks.Data());
  return masks;
}

Napi::Object init(Napi::Env, Napi::Object exports) {
  define(exports, "map", map);
  define(exports, "mapMore", mapMore);
  define(exports, "close", closeHandle);
  define(exports, "createShared", createShared);
  define(exports, "cacheBytes", cacheBytes);
  define(exports, "createPicture", createPicture);
  define(exports, "encode", encodeFrame);
  define(exports, "decode", decodeFrame);
  define(exports, "loadJpeg", loadJpegLibrary);
  define(exports, "createMask", createMask);
  define(exports, "refresh", refresh);
  define(exports, "paste", paste);
  define(exports, "copyOut", copyOut);
  define(exports, "decodeUnseen", decodeUnseen);
  define(exports, "survey", surveyFrame);
  define(exports, "createCanvas", createCanvas);
  define(exports, "bytesOf", bytesOf);
  define(exports, "changedSince", changedAfter);
  define(exports, "copy", copyView);
  define(exports, "kernels", kernels);
  define(exports, "diffWith", diffWith);
  return exports;
}

}  // namespace

NODE_API_MODULE(pixels, init)
