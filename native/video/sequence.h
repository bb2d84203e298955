// OpenH264 makes room for whatever size and number of frames a stream announces, so that is checked first.
#pragma once

#include "common/block.h"

// Throws unless every sequence parameter set in the packet is for 8-bit 4:2:0 of at most about this size.
void checkSequences(Span packet, int width, int height);
