// A decoder's picture can live in the buffers that the compositor is shown, and so cost no memory and no
// copy of its own. Each frame then moves it from the buffer that is on screen to a free one, which has an
// older picture. Tiles that are out of date there are copied only if the frame does not replace them.
#pragma once

#include "pixels/update.h"

class Lodging {
 public:
  // Starts to move the picture to rows that hold it as it was after update number `since`.
  void start(Picture& picture, Rows rows, int width, int height, std::shared_ptr<void> owner, uint64_t since);
  // Brings the rest up to date, and lets go of the former rows.
  void finish(Picture& picture, int threads);

  // These are for whoever changes the picture meanwhile, and do nothing if it is not on the move.
  void willRead(Picture& picture, const Rect& rect);
  void willWrite(Picture& picture, const Rect& rect);
  // Carries out a move, from the former rows if they still have its source.
  void move(Picture& picture, const Move& move, int threads);

  // The whole picture as it was before this frame.
  Rows former(const Picture& picture) const { return owner_ ? former_ : picture.rows(); }
  // Returns the rows that have the tile now. The caller must write all of it.
  Rows replace(const Picture& picture, int tile);

 private:
  enum State : uint8_t { kCurrent, kOutdated, kWritten };
  void update(Picture& picture, const Rect& rect) const { picture.copy(rect, former_.from(rect)); }

  Rows former_{};
  std::shared_ptr<void> owner_;
  std::vector<State> tiles_;
};
