// The encoder's picture always has the true pixels. This mask has a bit for each word in which the
// decoder's may differ, and follows every operation that the decoder carries out.
#pragma once

#include "pixels/update.h"

class InexactMask {
 public:
  // Keeps the part that both sizes have.
  void resize(const TileGrid& grid);
  // What has been `still` on screen already can be chosen at once.
  void mark(const Rect& rect, bool still = false);
  void clear(const Rect& rect);
  void move(const Move& move);
  // Video stands for these pixels of a tile, which is therefore not chosen. The others of those that it stood for
  // `before`, if that is given, have been made exact.
  void setVideo(int tile, const uint64_t* video, const uint64_t* before);
  void endVideo();
  bool hasVideo() const { return !video_.empty(); }

  // The bits of pixel row `y` in one column of tiles.
  uint64_t bits(int column, int y) const { return bits_[size_t(y) * grid_.columns + column]; }
  bool any(int tile) const;
  size_t count() const;
  // Around the inexact words of tiles that have been left alone for `stillMs`, those that came or moved
  // last first, up to about `area` words. Tiles inside the `hole` are not on screen.
  std::vector<Rect> choose(size_t area, double stillMs, const Rect& hole) const;

 private:
  uint64_t video(int column, int y) const { return hasVideo() ? video_[size_t(y) * grid_.columns + column] : 0; }
  template <typename Change>
  void change(const Rect& rect, Change newBits);

  TileGrid grid_;
  // The second is empty while there is no video.
  std::vector<uint64_t> bits_, video_;
  std::vector<double> touchedMs_;
  std::vector<uint8_t> inVideo_;
};
