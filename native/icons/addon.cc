// Reads an image file with the system's gdk-pixbuf, for the icons of `--desktop`.
#include <algorithm>
#include <cstring>
#include <vector>

#include "common/binding.h"
#include "icons/libpixbuf.h"

namespace {

// An image is unpacked whole before it is made smaller.
constexpr int64_t kMostPixels = 40'000'000;

Napi::Value readImage(Args args) {
  std::string path = args[1].As<Napi::String>().Utf8Value();
  int most = intArg(args[2]);
  return run(args, [=]() -> Finish {
    const auto& lib = libpixbuf();
    auto own = [&](GdkPixbuf* made) {
      if (!made) throw std::runtime_error("the image is damaged");
      return std::shared_ptr<GdkPixbuf>(made, lib.g_object_unref);
    };
    int width = 0, height = 0;
    GdkPixbufFormat* format = lib.gdk_pixbuf_get_file_info(path.c_str(), &width, &height);
    if (!format || width < 1 || height < 1) throw std::runtime_error("the image is of an unknown kind");
    if (int64_t(width) * height > kMostPixels) throw std::runtime_error("the image is too large");
    int size = lib.gdk_pixbuf_format_is_scalable(format) ? most : std::min(most, std::max(width, height));
    auto read = own(lib.gdk_pixbuf_new_from_file_at_size(path.c_str(), size, size, nullptr));
    auto image = own(lib.gdk_pixbuf_add_alpha(read.get(), false, 0, 0, 0));
    width = std::min(most, lib.gdk_pixbuf_get_width(image.get()));
    height = std::min(most, lib.gdk_pixbuf_get_height(image.get()));
    size_t row = size_t(width) * 4, stride = lib.gdk_pixbuf_get_rowstride(image.get());
    const uint8_t* pixels = lib.gdk_pixbuf_get_pixels(image.get());
    std::vector<uint8_t> rgba(row * height);
    for (int y = 0; y < height; y++) std::memcpy(&rgba[y * row], pixels + y * stride, row);
    return [=](Napi::Env env) -> Napi::Value {
      Napi::Object icon = Napi::Object::New(env);
      icon["width"] = width;
      icon["height"] = height;
      icon["rgba"] = Napi::Buffer<uint8_t>::Copy(env, rgba.data(), rgba.size());
      return icon;
    };
  });
}

Napi::Object init(Napi::Env, Napi::Object exports) {
  define(exports, "read", readImage);
  return exports;
}

}  // namespace

NODE_API_MODULE(icons, init)
