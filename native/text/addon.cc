// Draws a line of text with the system's Pango, for the title bars of X11 windows.
#include <algorithm>
#include <mutex>
#include <vector>

#include "common/binding.h"
#include "text/libpango.h"

namespace {

Napi::Value draw(Args args) {
  std::string text = args[1].As<Napi::String>().Utf8Value();
  std::string font = "Sans Bold " + std::to_string(intArg(args[2])) + "px";
  int mostWidth = intArg(args[3]);
  return run(args, [=]() -> Finish {
    // A font map is for one thread at a time, and is kept because it takes long to make.
    static std::mutex mutex;
    std::lock_guard lock(mutex);
    const auto& lib = libpango();
    static PangoContext* context = lib.pango_font_map_create_context(lib.pango_cairo_font_map_new());
    std::shared_ptr<PangoLayout> layout(lib.pango_layout_new(context), lib.g_object_unref);
    std::shared_ptr<PangoFontDescription> description(lib.pango_font_description_from_string(font.c_str()),
                                                      lib.pango_font_description_free);
    lib.pango_layout_set_font_description(layout.get(), description.get());
    lib.pango_layout_set_single_paragraph_mode(layout.get(), true);
    // Text that runs from right to left would otherwise keep to the right end of the whole width.
    lib.pango_layout_set_auto_dir(layout.get(), false);
    lib.pango_layout_set_width(layout.get(), mostWidth * pango::kScale);
    lib.pango_layout_set_ellipsize(layout.get(), pango::kEllipsizeEnd);
    lib.pango_layout_set_text(layout.get(), text.c_str(), -1);
    int width = 0, height = 0;
    lib.pango_layout_get_pixel_size(layout.get(), &width, &height);
    // Cairo wants whole words in a row.
    width = (std::clamp(width, 0, mostWidth) + 3) & ~3;
    height = std::clamp(height, 0, 1024);
    std::vector<uint8_t> coverage(size_t(width) * height);
    if (!coverage.empty()) {
      std::shared_ptr<cairo_surface_t> surface(
          lib.cairo_image_surface_create_for_data(coverage.data(), pango::kAlphaOnly, width, height, width),
          lib.cairo_surface_destroy);
      std::shared_ptr<cairo_t> cairo(lib.cairo_create(surface.get()), lib.cairo_destroy);
      lib.pango_cairo_show_layout(cairo.get(), layout.get());
    }
    return [=](Napi::Env env) -> Napi::Value {
      Napi::Object mask = Napi::Object::New(env);
      mask["width"] = width;
      mask["height"] = height;
      mask["coverage"] = Napi::Buffer<uint8_t>::Copy(env, coverage.data(), coverage.size());
      return mask;
    };
  });
}

Napi::Object init(Napi::Env, Napi::Object exports) {
  define(exports, "draw", draw);
  return exports;
}

}  // namespace

NODE_API_MODULE(text, init)
