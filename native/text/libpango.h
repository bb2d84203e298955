// What the addon uses of Pango, Cairo and GObject. All of it is found through libpangocairo, which links the others.
#pragma once

#include "common/library.h"

struct PangoContext;
struct PangoFontDescription;
struct PangoFontMap;
struct PangoLayout;
struct cairo_surface_t;
struct cairo_t;

namespace pango {

constexpr int kScale = 1024;
constexpr int kEllipsizeEnd = 3;
constexpr int kAlphaOnly = 2;

struct Functions {
  Library library{"libpangocairo-1.0.so.0", Library::kOwnSymbolsFirst};
  LIBRARY_FUNCTION(pango_cairo_font_map_new, PangoFontMap*());
  LIBRARY_FUNCTION(pango_font_map_create_context, PangoContext*(PangoFontMap*));
  LIBRARY_FUNCTION(pango_font_description_from_string, PangoFontDescription*(const char*));
  LIBRARY_FUNCTION(pango_font_description_free, void(PangoFontDescription*));
  LIBRARY_FUNCTION(pango_layout_new, PangoLayout*(PangoContext*));
  LIBRARY_FUNCTION(pango_layout_set_font_description, void(PangoLayout*, const PangoFontDescription*));
  LIBRARY_FUNCTION(pango_layout_set_single_paragraph_mode, void(PangoLayout*, int));
  LIBRARY_FUNCTION(pango_layout_set_auto_dir, void(PangoLayout*, int));
  LIBRARY_FUNCTION(pango_layout_set_width, void(PangoLayout*, int));
  LIBRARY_FUNCTION(pango_layout_set_ellipsize, void(PangoLayout*, int));
  LIBRARY_FUNCTION(pango_layout_set_text, void(PangoLayout*, const char*, int));
  LIBRARY_FUNCTION(pango_layout_get_pixel_size, void(PangoLayout*, int*, int*));
  LIBRARY_FUNCTION(pango_cairo_show_layout, void(cairo_t*, PangoLayout*));
  LIBRARY_FUNCTION(cairo_image_surface_create_for_data, cairo_surface_t*(unsigned char*, int, int, int, int));
  LIBRARY_FUNCTION(cairo_surface_destroy, void(cairo_surface_t*));
  LIBRARY_FUNCTION(cairo_create, cairo_t*(cairo_surface_t*));
  LIBRARY_FUNCTION(cairo_destroy, void(cairo_t*));
  LIBRARY_FUNCTION(g_object_unref, void(void*));
};

}  // namespace pango

inline const pango::Functions& libpango() {
  static const pango::Functions functions;
  return functions;
}
