// Finds parts of a frame that are already in the picture, in another place.
#pragma once

#include "pixels/changes.h"
#include "pixels/update.h"

// Whether much of what has changed could be moved.
bool isScroll(const Picture& picture, Rows frame, const Changes& changes);

// Compares the frame with the picture, moves those parts in `picture`, and appends the moves. What
// they leave unexplained is in `changes`.
void compareAndMove(Picture& picture, Rows frame, Changes& changes, std::vector<Move>& moves, int threads);
