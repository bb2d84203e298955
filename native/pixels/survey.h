// Looks for film in a frame, without coding anything.
#pragma once

#include "pixels/changes.h"

struct Survey {
  // The changed words of the largest region of changed photographic tiles. Empty if there is none, or
  // if the change is a scroll.
  Rect film;
  // How many tiles have changed, and how many of those are photographic.
  int changed = 0, photographic = 0;
};

// With `absorb`, the changed tiles are copied into the picture.
Survey survey(Picture& picture, Rows frame, Changes& changes, bool absorb, int threads);
