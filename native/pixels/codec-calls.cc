// The JavaScript face of the lossless codec. src/native/pixels.ts describes each call.
#include "pixels/arguments.h"
#include "pixels/decoder.h"

namespace {

Portion portionArg(Napi::Value value) {
  if (!value.IsObject()) return {};
  Napi::Object portion = value.As<Napi::Object>();
  return {std::max<size_t>(sizeArg(portion.Get("literalCost")), 1), sizeArg(portion.Get("photoArea"))};
}

Napi::Value leftOf(Napi::Env env, const Unsent& unsent) {
  size_t literalArea = 0, photoArea = 0;
  for (const Rect& rect : unsent.literals) literalArea += rect.area();
  for (const Stripe& stripe : unsent.stripes) photoArea += stripe.area();
  Napi::Object left = Napi::Object::New(env);
  left["literalArea"] = double(literalArea);
  left["photoArea"] = double(photoArea);
  left["previewBytes"] = double(unsent.previews.size);
  return left;
}

Finish resultOf(Encoded made, std::shared_ptr<Stream> stream, const InexactMask* mask) {
  return [encoded = std::make_shared<Encoded>(std::move(made)), stream, inexact = mask ? mask->count() : 0](Napi::Env env) {
    Napi::Object result = Napi::Object::New(env);
    result["blocks"] = blocksValue(env, encoded->blocks);
    result["area"] = double(encoded->area);
    result["moved"] = double(encoded->moved);
    result["literalCost"] = double(encoded->literalCost);
    result["literalArea"] = double(encoded->literalArea);
    result["photoArea"] = double(encoded->photoArea);
    result["ordered"] = encoded->ordered;
    result["inexact"] = double(inexact);
    if (encoded->previews.size > 0) result["previews"] = toBuffer(env, encoded->previews);
    result["previewedBytes"] = encoded->previewedBytes;
    if (!stream->unsent.empty()) result["left"] = leftOf(env, stream->unsent);
    return result;
  };
}

Napi::Value encodeFrame(Args args) {
  auto inexact = args[7].IsExternal() ? unwrap<InexactMask>(args[7]) : nullptr;
  return run(args, [shared = unwrap<Shared>(args[1]), stream = streamArg(args[2]), source = View(args[3]),
                    damage = rectsArg(args[4]), hole = holeArg(args[5]), threads = intArg(args[6]), inexact,
                    plan = inexact ? planArg(args[8]) : PreviewPlan{}, portion = portionArg(args[9])]() -> Finish {
    if (!stream->unsent.empty()) throw std::logic_error("a frame was begun before the last had been sent");
    Encoded encoded;
    source.access(false, [&] {
      Rows frame = source.rows;
      // Reading a last, partial word in place could run past the end of the memory.
      std::vector<uint8_t> padded;
      if (source.rowBytes % 4) {
        padded.resize(size_t(source.width) * 4 * source.height);
        frame = {padded.data(), size_t(source.width) * 4};
        copyRows(frame, source.rows, source.rowBytes, source.height);
      }
      encoded = encode(*shared, *stream, frame, source.width, source.height, damage, hole, threads, {inexact.get(), plan},
                       portion, stream->unsent);
    });
    return resultOf(std::move(encoded), stream, inexact.get());
  });
}

Napi::Value encodeMore(Args args) {
  return run(args, [shared = unwrap<Shared>(args[1]), stream = streamArg(args[2]), portion = portionArg(args[3]),
                    threads = intArg(args[4])]() -> Finish {
    return resultOf(encodePiece(*shared, *stream, stream->unsent, portion, threads), stream, nullptr);
  });
}

Napi::Value refresh(Args args) {
  return run(args, [shared = unwrap<Shared>(args[1]), stream = streamArg(args[2]), inexact = unwrap<InexactMask>(args[3]),
                    area = sizeArg(args[4]), stillMs = intArg(args[5]), hole = holeArg(args[6])]() -> Finish {
    inexact->resize(stream->grid());
    return resultOf(encodeExactly(*shared, *stream, *inexact, inexact->choose(area, stillMs, hole)), stream, inexact.get());
  });
}

Napi::Value startSpans(Args args) {
  auto stream = streamArg(args[0]);
  View source(args[1]);
  stream->spans.reset();
  if (source.rowBytes % 4 == 0 && source.width < UINT16_MAX) {
    source.access(false, [&] {
      stream->spans = SpanEncoder::start(*stream, source.rows, source.width, source.height, rectsArg(args[2]), args[3].ToBoolean(),
                                        intArg(args[4]));
    });
  }
  return Napi::Boolean::New(args.Env(), stream->spans.has_value());
}

Napi::Value nextSpans(Args args) {
  auto stream = unwrap<Stream>(args[0]);
  View source(args[1]);
  if (!stream->spans || !(stream->grid().bounds == Rect{0, 0, source.width, source.height}))
    throw std::logic_error("spans of a frame that was not begun");
  SpanEncoder::Piece piece;
  source.access(false, [&] { piece = stream->spans->next(*stream, source.rows, sizeArg(args[2]), sizeArg(args[3])); });
  Napi::Object result = Napi::Object::New(args.Env());
  if (piece.block.size > 0) result["block"] = toBuffer(args.Env(), piece.block);
  result["area"] = double(piece.area);
  result["more"] = !stream->spans->isDone();
  return result;
}

Napi::Value catchUp(Args args) {
  streamArg(args[0]);
  return args.Env().Undefined();
}

Coded codedArg(Napi::Value value) {
  Napi::Object object = value.As<Napi::Object>();
  Napi::Array list = object.Get("blocks").As<Napi::Array>();
  Coded coded;
  for (uint32_t i = 0; i < list.Length(); i++) coded.blocks.push_back(spanArg(list.Get(i)));
  if (Napi::Value previews = object.Get("previews"); previews.IsTypedArray()) coded.previews = spanArg(previews);
  coded.spans = object.Get("spans").ToBoolean();
  coded.more = object.Get("more").ToBoolean();
  return coded;
}

Napi::Value decodeUnseen(Args args) {
  return run(args, [shared = unwrap<Shared>(args[1]), stream = streamArg(args[2]), coded = codedArg(args[3]),
                    width = intArg(args[4]), height = intArg(args[5]), threads = intArg(args[6])]() -> Finish {
    decode(*shared, *stream, stream->lodging, width, height, coded, {}, threads);
    return nothing;
  });
}

Napi::Value decodeFrame(Args args) {
  return run(args, [shared = unwrap<Shared>(args[1]), stream = streamArg(args[2]), coded = codedArg(args[3]), view = View(args[4]),
                    since = sizeArg(args[5]), hole = holeArg(args[6]), threads = intArg(args[7]),
                    lodges = args[8].ToBoolean().Value()]() -> Finish {
    Target target{view.rows, view.rowBytes, since, hole, lodges ? view.mapping : nullptr};
    view.access(true, [&] { decode(*shared, *stream, stream->lodging, view.width, view.height, coded, target, threads); });
    return nothing;
  });
}

Napi::Value changedAfter(Args args) { return rectsValue(args.Env(), changedSince(*unwrap<Stream>(args[0]), sizeArg(args[1]))); }

}  // namespace

void defineCodec(Napi::Object exports) {
  define(exports, "encode", encodeFrame);
  define(exports, "encodeMore", encodeMore);
  define(exports, "refresh", refresh);
  define(exports, "startSpans", startSpans);
  define(exports, "nextSpans", nextSpans);
  define(exports, "catchUp", catchUp);
  define(exports, "decode", decodeFrame);
  define(exports, "decodeUnseen", decodeUnseen);
  define(exports, "changedSince", changedAfter);
}
