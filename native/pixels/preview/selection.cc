#include "pixels/preview/selection.h"

#include "pixels/preview/photographs.h"

namespace {

// Less is not worth a block of JPEG.
constexpr size_t kLeastArea = 48;

// The tiles that have changed, and inexact ones beside them: the edge of a glyph may have been previewed
// before the rest of it came into view.
std::vector<uint8_t> tilesToJudge(const TileGrid& grid, const std::vector<int>& changed, const InexactMask& inexact, bool all) {
  std::vector<uint8_t> near(grid.count()), wanted(grid.count());
  for (int tile : changed) {
    Rect rect = grid.tile(tile);
    wanted[tile] = all;
    grid.touched({rect.x - 1, rect.y - 1, rect.width + 2, rect.height + 2}, [&](int other) { near[other] = true; });
  }
  for (int tile = 0; tile < grid.count(); tile++) wanted[tile] |= near[tile] && inexact.any(tile);
  return wanted;
}

// Gives each row of a tile the bits that `newBits(old, x, y)` returns.
template <typename NewBits>
void rewrite(Changes& changes, const TileGrid& grid, int tile, NewBits newBits) {
  Rect rect = grid.tile(tile);
  uint64_t masks[kTileHeight];
  for (int y = rect.y; y < rect.bottom(); y++) masks[y - rect.y] = newBits(changes.mask(rect.x / kTileWidth, y), rect.x, y);
  changes.set(tile, rect.y, rect.height, masks);
}

uint64_t bitsOf(const Rect& rect, int x, int y) { return y >= rect.y && y < rect.bottom() ? bitsWithin(rect, x) : 0; }

}  // namespace

Selection selectPreviews(Rows frame, const TileGrid& grid, Changes& changes, const InexactMask& inexact,
                         const PreviewPlan& plan, const Rect& hole, int threads) {
  std::vector<int> changed = changes.tiles();
  bool mayBeLate = 3.0 * double(changed.size()) * kTileWidth * kTileHeight > plan.exactBytes;
  std::vector<uint8_t> judged = tilesToJudge(grid, changed, inexact, mayBeLate);
  if (std::find(judged.begin(), judged.end(), true) == judged.end()) return {};
  std::vector<Rect> photographs = findPhotographs(frame, grid, judged, threads);

  Selection selection;
  std::vector<Rect> parts;
  for (int tile : mayBeLate ? changed : std::vector<int>{}) {
    Rect part = photographs[tile].within(changes.box(tile));
    if (part.empty() || part.area() < kLeastArea) continue;
    int alpha = commonAlpha(frame, part);
    if (parts.empty() && plan.opaque && alpha >= 0) selection.alpha = uint8_t(alpha);
    if (alpha == selection.alpha) parts.push_back(part);
  }
  double exactBytes = estimateExactBytes(frame, parts);
  if (exactBytes <= plan.exactBytes) parts.clear();
  else selection.exactBytes = exactBytes;

  for (const Rect& part : parts) {
    grid.touched(part, [&](int tile) {
      rewrite(changes, grid, tile, [&](uint64_t old, int x, int y) { return old & ~bitsOf(part, x, y); });
    });
    appendJoined(selection.rects, part);
  }
  for (int tile = 0; tile < grid.count(); tile++) {
    if (!judged[tile] || !inexact.any(tile)) continue;
    rewrite(changes, grid, tile, [&](uint64_t old, int x, int y) {
      return old | (inexact.bits(x / kTileWidth, y) & ~bitsOf(photographs[tile], x, y) & ~bitsOf(hole, x, y));
    });
  }
  return selection;
}
