// Finds parts of a frame that are already in the picture, higher, lower or to the side.
#pragma once

#include "pixels/changes.h"
#include "pixels/update.h"

// Moves those parts in `picture`, clears their bits in `changes`, and appends the moves.
void takeMoves(Picture& picture, Rows frame, Changes& changes, std::vector<Move>& moves);
