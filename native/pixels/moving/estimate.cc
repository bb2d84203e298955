#include "pixels/moving/estimate.h"

#include <utility>

#include "common/parallel.h"
#include "pixels/offsets.h"

namespace {

constexpr int kStrips = 3;
// Two lines of text, so that one is whole.
constexpr int kStripRows = 3;
constexpr size_t kMostOffsets = 2;
// Tiles that are this far apart still belong together, and a group with less than this share of the largest is left out.
constexpr int kGapX = 2 * kTileWidth, kGapY = 4 * kTileHeight;
constexpr size_t kSmallGroup = 6;

struct Explainer {
  const Shared& shared;
  const Picture& picture;
  Rows frame;
  const Changes& changes;
  std::vector<Offset> offsets{{0, 0}};

  // A bit for each row of the tile that would have to be sent.
  uint16_t newRows(int tile) const {
    Rect rect = picture.grid().tile(tile);
    int rows = 0;
    for (int y = 0; y < rect.height; y++) {
      Rect line{rect.x, rect.y + y, rect.width, 1};
      auto isMoved = [&](Offset offset) {
        Rect source = line.shifted(offset.first, offset.second);
        return picture.grid().bounds.contains(source) && sameRows(frame.from(line), picture.rows().from(source), line.width, 1);
      };
      rows |= (changes.mask(rect.x / kTileWidth, line.y) && std::none_of(offsets.begin() + 1, offsets.end(), isMoved)) << y;
    }
    return uint16_t(rows);
  }

  bool isCached(int tile) const {
    Rect rect = picture.grid().tile(tile);
    return shared.cache.find(TileCache::hash(frame.from(rect), rect.width, rect.height), frame.from(rect), rect.width, rect.height) >= 0;
  }

  // Looks for offsets in a sample of the changed tiles, and returns those that are left.
  std::vector<int> learn(std::vector<int> tiles, size_t weight) {
    for (;;) {
      Offset offset = offsets.size() <= kMostOffsets ? vote(picture, frame, changes, tiles, weight, offsets) : Offset{};
      if (offset == Offset{}) return tiles;
      offsets.push_back(offset);
      tiles.erase(std::remove_if(tiles.begin(), tiles.end(), [&](int tile) { return !newRows(tile); }), tiles.end());
    }
  }
};

Rect aroundMost(const TileGrid& grid, const std::vector<uint16_t>& rows) {
  std::vector<std::pair<size_t, Rect>> groups;
  std::vector<uint8_t> seen(grid.count());
  size_t largest = 0;
  for (int start = 0; start < grid.count(); start++) {
    if (!rows[start] || std::exchange(seen[start], true)) continue;
    std::vector<int> group{start};
    Rect around;
    for (size_t i = 0; i < group.size(); i++) {
      Rect rect = grid.tile(group[i]);
      around = around.around(rect);
      grid.touched({rect.x - kGapX, rect.y - kGapY, rect.width + 2 * kGapX, rect.height + 2 * kGapY}, [&](int next) {
        if (rows[next] && !std::exchange(seen[next], true)) group.push_back(next);
      });
    }
    groups.emplace_back(group.size(), around);
    largest = std::max(largest, group.size());
  }
  Rect area;
  for (const auto& [size, around] : groups)
    if (size * kSmallGroup >= largest) area = area.around(around);
  return area;
}

// Codes strips that lie evenly among the new rows.
void makeTrial(const Picture& picture, Rows frame, const std::vector<uint16_t>& rows, const PreviewPlan* plan, Estimate& found) {
  const TileGrid& grid = picture.grid();
  std::vector<size_t> upTo(grid.rows + 1);
  for (int tile = 0; tile < grid.count(); tile++) upTo[tile / grid.columns + 1] += bitCount(rows[tile]);
  for (int row = 0; row < grid.rows; row++) upTo[row + 1] += upTo[row];
  std::vector<int> chosen;
  for (size_t strip = 0; strip < kStrips; strip++) {
    int middle = int(std::upper_bound(upTo.begin(), upTo.end(), (2 * strip + 1) * upTo.back() / (2 * kStrips)) - upTo.begin()) - 1;
    int first = std::max(middle - kStripRows / 2, chosen.empty() ? 0 : chosen.back() + 1);
    for (int row = first; row < std::min(first + kStripRows, grid.rows); row++) chosen.push_back(row);
  }
  Picture before, after;
  int width = grid.bounds.width, height = int(chosen.size()) * kTileHeight;
  before.resize(width, height);
  after.resize(width, height);
  size_t taken = 0;
  for (size_t i = 0; i < chosen.size(); i++) {
    taken += upTo[chosen[i] + 1] - upTo[chosen[i]];
    for (int tile = chosen[i] * grid.columns; tile < (chosen[i] + 1) * grid.columns; tile++) {
      Rect rect = grid.tile(tile), place{rect.x, int(i) * kTileHeight, rect.width, rect.height};
      after.copy(place, frame.from(rect));
      for (int y = 0; y < rect.height; y++)
        std::memcpy(before.at(rect.x, place.y + y), rows[tile] >> y & 1 ? picture.at(rect.x, rect.y + y) : after.at(rect.x, place.y + y), size_t(rect.width) * 4);
    }
  }
  found.scale = double(upTo.back()) / double(std::max<size_t>(taken, 1));
  Shared shared;
  Unsent unsent;
  InexactMask inexact;
  Previewing previewing;
  if (plan) previewing = {&inexact, {plan->exactBytes / found.scale, plan->previewBytes / found.scale, plan->leastDecibels, plan->opaque}};
  // Moves have been looked for already.
  before.unmoved = SIZE_MAX / 2;
  found.trial = encode(shared, before, after.rows(), width, height, {before.grid().bounds}, {}, 1, previewing, {}, unsent);
}

}  // namespace

Estimate estimate(const Shared& shared, const Picture& picture, Rows frame, const std::vector<Rect>& damage, const Rect& hole,
                  double fewestTiles, const PreviewPlan* plan, int threads) {
  const TileGrid& grid = picture.grid();
  Changes changes(picture, frame, damage, hole);
  std::vector<int> damaged = changes.damagedTiles(), sample = compareSample(grid, changes, damaged);
  double each = std::max(double(damaged.size()) / kSampleSize, 1.0);
  Estimate found;
  found.changed = found.unexplained = each * double(sample.size());
  if (sample.empty() || found.changed < fewestTiles) return found;
  Explainer explainer{shared, picture, frame, changes};
  sample = explainer.learn(sample, damaged.size());
  size_t cached = std::count_if(sample.begin(), sample.end(), [&](int tile) { return explainer.isCached(tile); });
  found.unexplained = each * double(sample.size() - cached);
  if (found.unexplained < fewestTiles) return found;

  std::vector<uint16_t> rows(grid.count());
  parallelFor(grid.rows, threadsFor(damaged.size() * kTileWidth * kTileHeight, threads), [&](size_t row) {
    changes.compare(int(row), 0, grid.columns);
    for (int tile = int(row) * grid.columns; tile < int(row + 1) * grid.columns; tile++)
      rows[tile] = changes.any(tile) && !(cached > 0 && explainer.isCached(tile)) ? explainer.newRows(tile) : 0;
  });
  found.changed = double(changes.tiles().size());
  found.unexplained = double(grid.count() - std::count(rows.begin(), rows.end(), 0));
  found.area = aroundMost(grid, rows);
  if (found.unexplained > 0) makeTrial(picture, frame, rows, plan, found);
  return found;
}
