// Tells photographic tiles from those of an interface, which have a background and flat runs.
#pragma once

#include "pixels/picture.h"

struct Look {
  // The most common word, if any is common.
  uint32_t background;
  bool photographic;
};

// Judges a tile by a few of its rows. One that is `restless` needs less to count as photographic.
Look lookAt(Rows frame, const Rect& tile, bool restless);
