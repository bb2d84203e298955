// What the calls of this addon take and return.
#pragma once

#include "common/binding.h"
#include "pixels/encoder.h"
#include "pixels/mapping.h"
#include "pixels/spans.h"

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

inline std::vector<Rect> rectsArg(Napi::Value value) {
  Napi::Array numbers = value.As<Napi::Array>();
  std::vector<Rect> rects;
  auto at = [&](uint32_t i) { return std::clamp(intArg(numbers.Get(i)), 0, int(kLongestRow)); };
  for (uint32_t i = 0; i + 4 <= numbers.Length(); i += 4) rects.push_back({at(i), at(i + 1), at(i + 2), at(i + 3)});
  return rects;
}

inline Rect holeArg(Napi::Value value) {
  std::vector<Rect> rects = rectsArg(value);
  return rects.empty() ? Rect{} : rects[0];
}

inline Napi::Value rectsValue(Napi::Env env, const std::vector<Rect>& rects) {
  Napi::Array numbers = Napi::Array::New(env, rects.size() * 4);
  uint32_t at = 0;
  for (const Rect& rect : rects)
    for (int number : {rect.x, rect.y, rect.width, rect.height}) numbers[at++] = Napi::Number::New(env, number);
  return numbers;
}

inline PreviewPlan planArg(Napi::Value value) {
  Napi::Object plan = value.As<Napi::Object>();
  auto number = [&](const char* name) { return plan.Get(name).As<Napi::Number>().DoubleValue(); };
  return {number("exactBytes"), number("previewBytes"), number("leastDecibels"), plan.Get("opaque").ToBoolean(),
          plan.Has("scrollShare") ? number("scrollShare") : 1};
}

inline Napi::Value blocksValue(Napi::Env env, std::vector<Block>& blocks) {
  Napi::Array list = Napi::Array::New(env, blocks.size());
  for (uint32_t i = 0; i < blocks.size(); i++) list[i] = toBuffer(env, blocks[i]);
  return list;
}

// Memory for JavaScript that keeps its owner alive.
inline Napi::Value lend(Napi::Env env, uint8_t* bytes, size_t size, std::shared_ptr<void> owner) {
  return Napi::Buffer<uint8_t>::New(env, bytes, size, [owner](Napi::Env, uint8_t*) {});
}

// A picture, with the frame that is under way at either end.
struct Stream : Picture {
  Unsent unsent;
  std::optional<SpanEncoder> spans;
  Lodging lodging;
};

// With all that has been sent of it applied.
inline std::shared_ptr<Stream> streamArg(Napi::Value value) {
  auto stream = unwrap<Stream>(value);
  if (stream->spans) stream->spans->catchUp(*stream);
  return stream;
}

void defineCodec(Napi::Object exports);
void defineMoving(Napi::Object exports);
