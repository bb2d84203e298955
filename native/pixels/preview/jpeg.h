// Baseline JPEG, through the system's TurboJPEG library. Every function throws if that is missing.
#pragma once

#include "common/block.h"
#include "pixels/picture.h"

void loadJpeg();

// The top byte of each word is ignored.
std::vector<uint8_t> compressJpeg(Rows source, int width, int height, int quality);
// Throws BadUpdate unless it is a sound image of exactly this size. The top bytes are left undefined.
void decompressJpeg(Span jpeg, Rows target, int width, int height);
