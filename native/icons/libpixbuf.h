// The few functions of the system's gdk-pixbuf that read an image file.
#pragma once

#include <cstdint>

#include "common/library.h"

struct GdkPixbuf;
struct GdkPixbufFormat;

struct LibPixbuf {
  Library library{"libgdk_pixbuf-2.0.so.0", Library::kOwnSymbolsFirst};
  LIBRARY_FUNCTION(gdk_pixbuf_get_file_info, GdkPixbufFormat*(const char*, int*, int*));
  LIBRARY_FUNCTION(gdk_pixbuf_format_is_scalable, int(GdkPixbufFormat*));
  LIBRARY_FUNCTION(gdk_pixbuf_new_from_file_at_size, GdkPixbuf*(const char*, int, int, void**));
  LIBRARY_FUNCTION(gdk_pixbuf_add_alpha, GdkPixbuf*(const GdkPixbuf*, int, uint8_t, uint8_t, uint8_t));
  LIBRARY_FUNCTION(gdk_pixbuf_get_width, int(const GdkPixbuf*));
  LIBRARY_FUNCTION(gdk_pixbuf_get_height, int(const GdkPixbuf*));
  LIBRARY_FUNCTION(gdk_pixbuf_get_rowstride, int(const GdkPixbuf*));
  LIBRARY_FUNCTION(gdk_pixbuf_get_pixels, uint8_t*(const GdkPixbuf*));
  LIBRARY_FUNCTION(g_object_unref, void(void*));
};

inline const LibPixbuf& libpixbuf() {
  static const LibPixbuf lib;
  return lib;
}
