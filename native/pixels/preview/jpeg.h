// Baseline JPEG, through a TurboJPEG library. Every function throws if that is missing.
#pragma once

#include <string>

#include "common/block.h"
#include "pixels/picture.h"

// Loads that file, or else the system's library. Without this call, the functions below use the system's.
void loadJpeg(const std::string& carried);

// The top byte of each word is ignored.
std::vector<uint8_t> compressJpeg(Rows source, int width, int height, int quality);
// Throws BadUpdate unless it is a sound image of exactly this size. The top bytes are left undefined.
void decompressJpeg(Span jpeg, Rows target, int width, int height);
