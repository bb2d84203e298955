// Cuts what is left to send into rectangles that follow the lines of text in it.
//
// A tile grid slices each glyph at a different height in every line, and the compressor then sees
// few repeats. Cutting along clean rows and columns keeps glyphs whole and leaves blanks out.
#pragma once

#include "pixels/changes.h"

// Returns rectangles that do not overlap and that cover every bit of `changes` inside `area`.
std::vector<Rect> cutIntoBands(const Changes& changes, const Rect& area);
