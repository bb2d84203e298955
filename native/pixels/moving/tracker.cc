#include "pixels/moving/tracker.h"

#include <utility>

#include "common/clock.h"
#include "common/parallel.h"
#include "common/vectorised.h"
#include "pixels/look.h"
#include "pixels/preview/photographs.h"

namespace {

// A pixel is at rest after three whole periods, each of which has at least so many frames.
constexpr double kPeriodMs = 90;
constexpr int kPeriodFrames = 2;
// A change of up to so many blocks, with none of the video's within reach, is typing or the like.
constexpr size_t kLargestStray = 96, kMostStrays = 256;
constexpr int kReach = 2;
// Outlining a tile takes some microseconds.
constexpr size_t kMostHealed = 96;
constexpr int kSharpStep = 64;

VECTORISED uint32_t commonBits(Rows rows, const Rect& rect) {
  uint32_t bits = ~0u;
  for (int y = rect.y; y < rect.bottom(); y++)
    for (int x = rect.x; x < rect.right(); x++) bits &= rows.word(x, y);
  return bits;
}

TileBits translucentIn(Rows frame, const Rect& tile) {
  TileBits bits;
  if (commonBits(frame, tile) >> 24 == 0xff) return bits;
  for (int y = 0; y < tile.height; y++)
    for (int x = 0; x < tile.width; x++) bits[y] |= uint64_t{frame.word(tile.x + x, tile.y + y) >> 24 != 0xff} << x;
  return bits;
}

void copyMasked(uint32_t* to, const uint8_t* from, uint64_t bits) {
  if (!~bits) return void(std::memcpy(to, from, 4 * kTileWidth));
  while (bits) {
    uint64_t carried = bits + (bits & -bits);
    int first = lowestBit(bits), end = carried ? lowestBit(carried) : kTileWidth;
    std::memcpy(to + first, from + 4 * first, size_t(end - first) * 4);
    bits &= carried;
  }
}

// Few tiles of a film have a sharp step, which spares the rest a closer look.
VECTORISED bool hasSharpStep(Rows frame, const Rect& tile) {
  int most = 0;
  for (int y = tile.y + 1; y < tile.bottom(); y += 4)
    for (int x = tile.x + 2; x < tile.right(); x++)
      most = std::max(most, std::abs(int(frame.word(x, y) >> 8 & 255) - int(frame.word(x - 2, y) >> 8 & 255)));
  return most >= kSharpStep;
}

// About what sending these pixels and a new mask takes.
size_t healingCost(const Picture& picture, const Rect& tile, const TileBits& leaving, const TileBits& left) {
  size_t bytes = 4;
  uint32_t last = 0;
  leaving.each([&](int x, int y) {
    uint32_t word = *picture.at(tile.x + x, tile.y + y);
    bytes += 2 * (std::exchange(last, word) != word);
  });
  for (int y = 1; y < kTileHeight; y++) bytes += bitCount(left[y] ^ left[y - 1]) / 4;
  return bytes;
}

}  // namespace

Sighting Tracker::look(const Picture& picture, Rows frame, const std::vector<Rect>& damage, double textFrom, int threads) {
  const TileGrid& grid = picture.grid();
  Changes& changes = changes_.emplace(picture, frame, damage, Rect{});
  std::vector<uint8_t> photographic(grid.count());
  hasText_.assign(grid.count(), false);
  auto isChanged = [&](int tile) { return changes.any(tile) && region_.contains(grid.tile(tile)); };
  parallelFor(grid.rows, threadsFor(grid.bounds.area(), threads), [&](size_t row) {
    changes.compare(int(row), 0, grid.columns);
    // A sample tells the share well enough.
    for (int tile = int(row) * grid.columns + int(row % 2); tile < int(row + 1) * grid.columns; tile += 2)
      photographic[tile] = isChanged(tile) && lookAt(frame, grid.tile(tile), true).photographic;
  });
  Sighting seen;
  for (int tile = 0; tile < grid.count(); tile++) seen.changed += isChanged(tile), seen.photographic += 2 * photographic[tile];
  seen.photographic = std::min(seen.photographic, seen.changed);
  if (seen.photographic < textFrom * seen.changed) return seen;
  for (int tile = 0; tile < grid.count(); tile++) hasText_[tile] = isChanged(tile) && hasSharpStep(frame, grid.tile(tile));
  std::vector<Rect> photographs = findPhotographs(frame, grid, hasText_, threads);
  for (int tile = 0; tile < grid.count(); tile++) seen.text += hasText_[tile] &= photographs[tile].empty();
  return seen;
}

void Tracker::age() {
  if (++periodFrames_ < kPeriodFrames || nowMs() - periodStartMs_ < kPeriodMs) return;
  periodFrames_ = 0;
  periodStartMs_ = nowMs();
  for (Tile& tile : tiles_) {
    if (!tile.videoBlocks && !tile.movingBlocks) continue;
    std::rotate(tile.moved.rbegin(), tile.moved.rbegin() + 1, tile.moved.rend());
    tile.moved[0] = {};
    tile.movingBlocks = tile.moving().blocks();
    tile.isDue = ++tile.periods >= kPeriods;
    // It is left to be refreshed.
    if (!tile.movingBlocks) (tile = {}).isUnsent = true;
  }
}

void Tracker::leaveStraysOut(std::vector<Change>& changes) const {
  enum State : uint8_t { kStill, kVideo, kNew, kSeen };
  int across = grid_.columns * 8, down = grid_.rows * 2;
  std::vector<uint8_t> states(size_t(across) * down);
  std::vector<int> fresh, strays, group;
  for (int tile = 0; tile < grid_.count(); tile++) {
    unsigned video = tiles_[tile].videoBlocks;
    for (unsigned blocks = video | changes[tile].blocks; blocks; blocks &= blocks - 1) {
      int block = lowestBit(blocks), at = (tile / grid_.columns * 2 + block / 8) * across + tile % grid_.columns * 8 + block % 8;
      states[at] = video >> block & 1 ? kVideo : kNew;
      if (states[at] == kNew) fresh.push_back(at);
    }
  }
  for (int start : fresh) {
    if (states[start] != kNew) continue;
    bool isAttached = false;
    states[start] = kSeen;
    group = {start};
    for (size_t i = 0; i < group.size(); i++) {
      Rect near = Rect{group[i] % across - kReach, group[i] / across - kReach, 2 * kReach + 1, 2 * kReach + 1}.within({0, 0, across, down});
      for (int y = near.y; y < near.bottom(); y++) {
        for (int at = y * across + near.x; at < y * across + near.right(); at++) {
          isAttached |= states[at] == kVideo;
          if (states[at] == kNew) states[at] = kSeen, group.push_back(at);
        }
      }
    }
    if (!isAttached && group.size() <= kLargestStray) strays.insert(strays.end(), group.begin(), group.end());
  }
  if (strays.size() > kMostStrays) return;
  for (int at : strays) changes[at / across / 2 * grid_.columns + at % across / 8].blocks &= uint16_t(~(1 << (at / across % 2 * 8 + at % 8)));
}

void Tracker::resize(const TileGrid& grid) {
  mask_.resize(grid);
  if (grid.bounds == grid_.bounds) return;
  std::vector<Tile> old = std::exchange(tiles_, std::vector<Tile>(grid.count()));
  // A tile that has changed its size starts afresh.
  grid.touched(grid_.bounds, [&](int tile) {
    int former = tile / grid.columns * grid_.columns + tile % grid.columns;
    if (grid_.tile(former) == grid.tile(tile)) (tiles_[tile] = old[former]).isUnsent = true;
  });
  grid_ = grid;
}

TileBits Tracker::changesOf(int tile) const {
  TileBits bits;
  Rect rect = grid_.tile(tile);
  for (int y = 0; y < rect.height; y++) bits[y] = changes_->mask(rect.x / kTileWidth, rect.y + y);
  return bits;
}

TileBits Tracker::barredIn(Rows frame, int tile, const Taking& taking) const {
  if (taking.exactText && hasText_[tile]) return TileBits::ofBlocks(UINT16_MAX);
  return taking.opaqueOnly ? translucentIn(frame, grid_.tile(tile)) : TileBits{};
}

void Tracker::heal(const Picture& picture, const Outliner& outliner, size_t bytes) {
  for (size_t spent = 0, seen = 0, outlined = 0; spent < bytes && seen < tiles_.size() && outlined < kMostHealed; seen++) {
    int index = nextToHeal_ = (nextToHeal_ + 1) % grid_.count();
    Tile& tile = tiles_[index];
    if (!std::exchange(tile.isDue, false) || !tile.videoBlocks) continue;
    TileBits moving = tile.moving();
    if (!outliner.mayGiveWay(index, moving)) continue;
    outlined++;
    TileBits needed = tile.video & outliner.outline(index, moving, UINT16_MAX), leaving = tile.video.without(needed);
    if (!leaving.any() || outliner.isBackground(index, moving, leaving)) continue;
    spent += healingCost(picture, grid_.tile(index), leaving, needed);
    tile.setVideo(needed);
    tile.isHealed = true;
  }
}

Taken Tracker::take(Picture& picture, Rows frame, InexactMask& inexact, const Taking& taking, int threads) {
  const TileGrid& grid = picture.grid();
  resize(grid);
  inexact.resize(grid);
  age();
  auto eachChanged = [&](auto visit) {
    parallelFor(grid.rows, threadsFor(region_.area(), threads), [&](size_t row) {
      grid.touched(region_.within({0, int(row) * kTileHeight, grid.bounds.width, kTileHeight}), [&](int index) {
        if (changes_.value().any(index)) visit(index, tiles_[index]);
      });
    });
  };

  std::vector<Change> changes(grid.count());
  eachChanged([&](int index, Tile& tile) {
    TileBits barred = barredIn(frame, index, taking);
    if ((changes[index].isBarred = barred.any())) {
      tile.setVideo(tile.video.without(barred));
      for (TileBits& moved : tile.moved) moved = moved.without(barred);
    }
    changes[index].blocks = changesOf(index).without(barred).blocks();
  });
  leaveStraysOut(changes);
  auto movingIn = [&](int index) {
    TileBits bits = changesOf(index) & TileBits::ofBlocks(changes[index].blocks);
    return changes[index].isBarred ? bits.without(barredIn(frame, index, taking)) : bits;
  };
  std::vector<uint16_t> movingBlocks(grid.count());
  grid.touched(region_, [&](int index) {
    movingBlocks[index] = tiles_[index].movingBlocks |= changes[index].blocks;
    Rect rect = grid.tile(index);
    if (!changes[index].blocks || extent_.contains(rect)) return;
    extent_ = extent_.around(boxOfBits(rect, [&, bits = movingIn(index)](int, int y) { return bits[y - rect.y]; }));
  });

  Outliner outliner{grid, frame, picture.rows(), movingBlocks, extent_};
  std::vector<uint8_t> isLeft(grid.count());
  for (int tile : changes_->tiles()) isLeft[tile] = true;
  eachChanged([&](int index, Tile& tile) {
    TileBits moving = movingIn(index);
    tile.moved[0] = tile.moved[0] | moving;
    if (uint16_t grown = moving.without(tile.video).blocks()) {
      TileBits bits = outliner.outline(index, tile.moving(), grown);
      // Where motion is still spreading, what is healed would soon be video again.
      if (tile.videoBlocks && bitCount(grown & ~tile.videoBlocks) > 1) tile.periods = std::min(tile.periods, -kPeriods), tile.isDue = false;
      tile.setVideo(tile.video | (changes[index].isBarred ? bits.without(barredIn(frame, index, taking)) : bits));
    }
    isLeft[index] = changesOf(index).without(tile.video).any();
    // The app may have drawn on since the comparison, so no pixel outside the mask is copied.
    Rect rect = grid.tile(index);
    for (int y = 0; y < rect.height; y++) copyMasked(picture.at(rect.x, rect.y + y), frame.at(rect.x, rect.y + y), tile.video[y]);
  });
  // The frame before is gone by now.
  outliner.before = frame;
  heal(picture, outliner, taking.healingBytes);

  Taken taken;
  VideoMask::Writer writer(mask_);
  for (int index = 0; index < grid.count(); index++) {
    Tile& tile = tiles_[index];
    if (isLeft[index]) appendJoined(taken.left, grid.tile(index));
    if (!std::exchange(tile.isUnsent, false)) continue;
    TileBits before = mask_.get(index);
    bool isHealed = std::exchange(tile.isHealed, false);
    writer.set(index, tile.video, isHealed ? &picture : nullptr);
    inexact.setVideo(index, tile.video.data(), isHealed ? before.data() : nullptr);
  }
  taken.maskChanges = writer.finish();
  changes_.reset();
  return taken;
}
