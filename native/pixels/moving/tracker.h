// The sending end of masked video. It follows which pixels of a region move, takes those into the picture as inexact
// ones for the video to stand for, and leaves every other change to the lossless codec.
#pragma once

#include <optional>

#include "pixels/changes.h"
#include "pixels/moving/outline.h"
#include "pixels/preview/inexact.h"

// Of the region's tiles.
struct Sighting {
  int changed = 0, photographic = 0, text = 0;
};

struct Taking {
  // Changes to tiles with text are left out.
  bool exactText;
  // So are pixels whose top byte is not 255.
  bool opaqueOnly;
  // About how much may be spent on pixels that have come to rest among moving ones.
  size_t healingBytes;
};

struct Taken {
  // For `VideoMask::read`.
  Block maskChanges;
  // Around the changes that are left.
  std::vector<Rect> left;
};

class Tracker {
 public:
  // The region is made of whole tiles, and may reach beyond the picture.
  explicit Tracker(const Rect& region) : region_(region) {}

  // Compares the frame with the picture, which has its size. Text is looked for only if photographs are at least
  // that share of the changes.
  Sighting look(const Picture& picture, Rows frame, const std::vector<Rect>& damage, double textFrom, int threads);
  // For the frame that was last looked at.
  Taken take(Picture& picture, Rows frame, InexactMask& inexact, const Taking& taking, int threads);
  const VideoMask& mask() const { return mask_; }
  const Rect& region() const { return region_; }

 private:
  static constexpr int kPeriods = 4;
  struct Tile {
    // What has moved in the present period of time, and in those before it.
    std::array<TileBits, kPeriods> moved;
    TileBits video;
    // The blocks that have any of those bits.
    uint16_t movingBlocks = 0, videoBlocks = 0;
    // Its mask has changed in this frame, and if it is healed, by pixels that are sent along.
    bool isUnsent = false, isHealed = false;
    // For how many it has had video, and whether its mask is yet to be checked for pixels at rest.
    int periods = 0;
    bool isDue = false;

    TileBits moving() const { return moved[0] | moved[1] | moved[2] | moved[3]; }
    void setVideo(const TileBits& bits) { video = bits, videoBlocks = bits.blocks(), isUnsent = true; }
  };
  // The blocks of a tile whose changes go as video, and whether some of its pixels may not.
  struct Change {
    uint16_t blocks = 0;
    bool isBarred = false;
  };

  void resize(const TileGrid& grid);
  void age();
  TileBits changesOf(int tile) const;
  TileBits barredIn(Rows frame, int tile, const Taking& taking) const;
  void leaveStraysOut(std::vector<Change>& changes) const;
  void heal(const Picture& picture, const Outliner& outliner, size_t bytes);

  Rect region_, extent_;
  TileGrid grid_;
  std::vector<Tile> tiles_;
  VideoMask mask_;
  std::optional<Changes> changes_;
  std::vector<uint8_t> hasText_;
  double periodStartMs_ = 0;
  int periodFrames_ = 0;
  int nextToHeal_ = 0;
};
