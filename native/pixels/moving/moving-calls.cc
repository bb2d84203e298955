// The JavaScript face of masked video. src/native/moving.ts describes each call.
#include "pixels/arguments.h"
#include "pixels/moving/estimate.h"
#include "pixels/moving/tracker.h"

namespace {

double numberArg(Napi::Value value) { return value.As<Napi::Number>().DoubleValue(); }

// The picture takes the frame's size first, as encoding would have it do.
void prepare(Stream& stream, const View& source) {
  if (source.rowBytes % 4) throw std::range_error("a frame's rows are not whole words");
  if (!stream.unsent.empty()) throw std::logic_error("a frame was begun before the last had been sent");
  stream.resize(source.width, source.height);
}

Napi::Object canvasOf(Napi::Env env, const Picture& picture, const VideoMask& mask, const Rect& region) {
  const TileGrid& grid = picture.grid();
  Rect part = region.within(grid.bounds);
  Napi::Object canvas = Napi::Object::New(env);
  if (part.empty()) return canvas;
  size_t firstWord = size_t(part.y) * grid.columns + part.x / kTileWidth, stride = picture.rows().stride;
  canvas["bytes"] = lend(env, picture.rows().at(part.x, part.y), stride * (part.height - 1) + 4 * size_t(part.width), picture.owner());
  canvas["stride"] = double(stride);
  canvas["width"] = part.width;
  canvas["height"] = part.height;
  canvas["mask"] = lend(env, reinterpret_cast<uint8_t*>(mask.words()->data() + firstWord), 8 * (mask.words()->size() - firstWord), mask.words());
  canvas["columns"] = grid.columns;
  return canvas;
}

Rect regionArg(Napi::Value value) {
  Rect region = holeArg(value);
  if (region.x % kTileWidth || region.y % kTileHeight) throw std::range_error("a region does not start at a tile");
  return region;
}

Napi::Value estimateFrame(Args args) {
  std::optional<PreviewPlan> plan;
  if (args[7].IsObject()) plan = planArg(args[7]);
  return run(args, [shared = unwrap<Shared>(args[1]), stream = streamArg(args[2]), source = View(args[3]), damage = rectsArg(args[4]),
                    hole = holeArg(args[5]), fewestTiles = numberArg(args[6]), plan, threads = intArg(args[8])]() -> Finish {
    prepare(*stream, source);
    auto found = std::make_shared<Estimate>();
    source.access(false, [&] { *found = estimate(*shared, *stream, source.rows, damage, hole, fewestTiles, plan ? &*plan : nullptr, threads); });
    return [found](Napi::Env env) {
      Napi::Object result = Napi::Object::New(env);
      result["changed"] = found->changed;
      result["unexplained"] = found->unexplained;
      result["area"] = rectsValue(env, {found->area});
      result["blocks"] = blocksValue(env, found->trial.blocks);
      result["previewBytes"] = double(found->trial.previews.size);
      result["scale"] = found->scale;
      return result;
    };
  });
}

Napi::Value translucentShare(Args args) {
  constexpr int kSide = 24;
  View source(args[0]);
  Rect rect = holeArg(args[1]).within({0, 0, int(source.rowBytes / 4), source.height});
  int count = 0;
  source.access(false, [&] {
    for (int i = 0; i < kSide * kSide && !rect.empty(); i++)
      count += source.rows.word(rect.x + i % kSide * rect.width / kSide, rect.y + i / kSide * rect.height / kSide) >> 24 != 0xff;
  });
  return Napi::Number::New(args.Env(), double(count) / (kSide * kSide));
}

Napi::Value createTracker(Args args) { return wrap(args.Env(), std::make_shared<Tracker>(regionArg(args[0]))); }

Napi::Value look(Args args) {
  return run(args, [tracker = unwrap<Tracker>(args[1]), stream = streamArg(args[2]), source = View(args[3]), damage = rectsArg(args[4]),
                    textFrom = numberArg(args[5]), threads = intArg(args[6])]() -> Finish {
    prepare(*stream, source);
    Sighting seen;
    source.access(false, [&] { seen = tracker->look(*stream, source.rows, damage, textFrom, threads); });
    return [seen](Napi::Env env) {
      Napi::Object result = Napi::Object::New(env);
      result["changed"] = seen.changed;
      result["photographic"] = seen.photographic;
      result["text"] = seen.text;
      return result;
    };
  });
}

Napi::Value take(Args args) {
  Napi::Object terms = args[5].As<Napi::Object>();
  Taking taking{terms.Get("exactText").ToBoolean(), terms.Get("opaqueOnly").ToBoolean(), sizeArg(terms.Get("healingBytes"))};
  return run(args, [tracker = unwrap<Tracker>(args[1]), stream = streamArg(args[2]), source = View(args[3]), inexact = unwrap<InexactMask>(args[4]),
                    taking, threads = intArg(args[6])]() -> Finish {
    if (!(stream->grid().bounds == Rect{0, 0, source.width, source.height})) throw std::logic_error("a frame was taken that was not looked at");
    auto taken = std::make_shared<Taken>();
    source.access(false, [&] { *taken = tracker->take(*stream, source.rows, *inexact, taking, threads); });
    return [=](Napi::Env env) {
      Napi::Object result = Napi::Object::New(env);
      result["maskChanges"] = toBuffer(env, taken->maskChanges);
      result["left"] = rectsValue(env, taken->left);
      result["canvas"] = canvasOf(env, *stream, tracker->mask(), tracker->region());
      return result;
    };
  });
}

Napi::Value endVideo(Args args) {
  unwrap<InexactMask>(args[0])->endVideo();
  return args.Env().Undefined();
}

Napi::Value spoil(Args args) {
  auto picture = streamArg(args[0]);
  Rect rect = holeArg(args[2]).within(picture->grid().bounds);
  if (rect.empty()) return args.Env().Undefined();
  for (int y = rect.y; y < rect.bottom(); y++) std::for_each(picture->at(rect.x, y), picture->at(rect.right(), y), [](uint32_t& word) { word = ~word; });
  auto inexact = unwrap<InexactMask>(args[1]);
  inexact->resize(picture->grid());
  inexact->mark(rect);
  return args.Env().Undefined();
}

Napi::Value createVideoMask(Args args) { return wrap(args.Env(), std::make_shared<VideoMask>()); }

Napi::Value applyMask(Args args) {
  auto mask = unwrap<VideoMask>(args[0]);
  auto picture = streamArg(args[1]);
  picture->lodging.finish(*picture, 1);
  // These changes belong to the update that follows.
  uint64_t update = picture->updates + 1;
  if (picture->resize(intArg(args[2]), intArg(args[3]))) picture->changedAt.assign(picture->grid().count(), update);
  mask->resize(picture->grid());
  std::vector<int> written;
  mask->read(spanArg(args[4]), *picture, written);
  for (int tile : written) picture->changedAt[tile] = update;
  return canvasOf(args.Env(), *picture, *mask, regionArg(args[5]));
}

}  // namespace

void defineMoving(Napi::Object exports) {
  define(exports, "estimate", estimateFrame);
  define(exports, "translucentShare", translucentShare);
  define(exports, "createTracker", createTracker);
  define(exports, "look", look);
  define(exports, "take", take);
  define(exports, "endVideo", endVideo);
  define(exports, "spoil", spoil);
  define(exports, "createVideoMask", createVideoMask);
  define(exports, "applyMask", applyMask);
}
