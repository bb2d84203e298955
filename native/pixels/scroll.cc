// The best offset is checked word for word, tile by tile, and what it leaves unexplained gets another vote.
#include "pixels/scroll.h"

#include "common/parallel.h"
#include "pixels/offsets.h"
#include "pixels/simd/kernels.h"

namespace {

constexpr size_t kMostOffsets = 3;
// A sample of less damage than this saves nothing.
constexpr size_t kFewestSampledTiles = 256;
// A thread's share of a move is at least this many tiles wide.
constexpr int kFewestColumns = 7;
// A move costs a few bytes, so it must save at least this many words.
constexpr int kLeastGain = 12;

struct Mover {
  Picture& picture;
  Rows frame;
  Changes& changes;
  int dx, dy;

  // The part of a changed tile that is best moved. `wrong` has the words that a move would get wrong.
  Rect bestPart(int tile, const Rect& reach, const uint64_t* wrong) const {
    int column = reach.x / kTileWidth, shift = reach.x % kTileWidth;
    Rect box = changes.box(tile).within(reach), best;
    if (box.empty()) return best;
    uint64_t columns = bitRange(box.x - reach.x, box.right() - reach.x);
    int bestGain = kLeastGain - 1;
    for (int top = 0, end; top < reach.height; top = end + 1) {
      int gain = 0;
      uint64_t wrongBeside = 0;
      for (end = top; end < reach.height && !(wrong[end] & columns); end++) {
        gain += bitCount(changes.mask(column, reach.y + end) >> shift & columns);
        wrongBeside |= wrong[end];
      }
      if (gain <= bestGain) continue;
      bestGain = gain;
      // As wide as it can be, so that it joins its neighbours.
      uint64_t before = wrongBeside & bitRange(0, box.x - reach.x), after = wrongBeside & ~before;
      int left = before ? bitLength(before) : 0, right = after ? lowestBit(after) : reach.width;
      best = {reach.x + left, reach.y + top, right - left, end - top};
    }
    return best;
  }

  // Returns the part of the tile that was moved, if any.
  Rect moveTile(int tile, const Rect& reach) {
    uint64_t wrong[kTileHeight], anyWrong = 0;
    // Comparing with the picture where nothing changed keeps a change outside the damage out.
    Rows wanted = (changes.any(tile) ? frame : picture.rows()).from(reach), source = picture.rows().from(reach.shifted(dx, dy));
    diffRows({wanted.data, wanted.stride}, {source.data, source.stride}, reach.width, reach.height, wrong);
    for (int y = 0; y < reach.height; y++) anyWrong |= wrong[y];
    // An unchanged tile that the move would leave as it is only bridges its neighbours.
    if (!changes.any(tile)) return anyWrong ? Rect{} : reach;
    Rect part = anyWrong ? bestPart(tile, reach, wrong) : reach;
    if (part.empty()) return part;
    picture.move(part, dx, dy);
    if (part == picture.grid().tile(tile)) {
      changes.clear(tile);
      return part;
    }
    uint64_t left[kTileHeight], moved = bitRange(part.x % kTileWidth, part.x % kTileWidth + part.width);
    for (int y = 0; y < part.height; y++) left[y] = changes.mask(part.x / kTileWidth, part.y + y) & ~moved;
    changes.set(tile, part.y, part.height, left);
    return part;
  }

  // Tiles are visited so that each is read before it is overwritten. With `comparing`, each row of
  // them is compared first, and is then still in the processor's cache.
  std::vector<Move> moveAll(const Rect& area, bool comparing, std::vector<uint8_t>& changed) {
    const TileGrid& grid = picture.grid();
    std::vector<Move> moves;
    Joiner<Move> joiner(moves, [](const Move&, const Move&) { return true; });
    int firstRow = area.y / kTileHeight, rows = (area.bottom() - 1) / kTileHeight - firstRow + 1;
    int firstColumn = area.x / kTileWidth, columns = (area.right() - 1) / kTileWidth - firstColumn + 1;
    for (int i = 0; i < rows; i++) {
      int row = firstRow + (dy >= 0 ? i : rows - 1 - i);
      if (comparing) changes.compare(row, firstColumn, firstColumn + columns);
      for (int j = 0; j < columns; j++) {
        int tile = row * grid.columns + firstColumn + (dx >= 0 ? j : columns - 1 - j);
        changed[tile] = changes.any(tile);
        Rect reach = grid.tile(tile).within(grid.bounds.shifted(-dx, -dy));
        Rect part = reach.empty() ? reach : moveTile(tile, reach);
        if (!part.empty()) joiner.add({part, dx, dy});
      }
      joiner.endRow();
    }
    return moves;
  }

  void moveTiles(const std::vector<int>& tiles, bool comparing, int threads, std::vector<Move>& moves) {
    const TileGrid& grid = picture.grid();
    Rect area;
    for (int tile : tiles) area = area.around(grid.tile(tile));
    // Side by side, the parts of a vertical move do not touch each other's words.
    int columns = (area.width + kTileWidth - 1) / kTileWidth;
    int parts = dx == 0 ? std::clamp(threadsFor(area.area(), moversOf(threads)), 1, std::max(columns / kFewestColumns, 1)) : 1;
    std::vector<std::vector<Move>> found(parts);
    std::vector<uint8_t> changed(grid.count());
    parallelFor(parts, parts, [&](size_t part) {
      int left = int(part) * columns / parts, right = int(part + 1) * columns / parts;
      Rect strip{area.x + left * kTileWidth, area.y, (right - left) * kTileWidth, area.height};
      found[part] = moveAll(strip.within(area), comparing, changed);
    });
    for (const std::vector<Move>& some : found) {
      for (const Move& move : some) {
        // Bridges that lead nowhere would only make work for the decoder.
        Rect useful;
        grid.touched(move.rect, [&](int tile) { useful = changed[tile] ? useful.around(grid.tile(tile)) : useful; });
        if (!useful.empty()) moves.push_back({move.rect.within(useful), dx, dy});
      }
    }
  }
};

}  // namespace

bool isScroll(const Picture& picture, Rows frame, const Changes& changes) {
  std::vector<int> tiles = changes.tiles();
  auto [dx, dy] = vote(picture, frame, changes, tiles, 0, {{0, 0}});
  size_t same = 0;
  for (int tile : tiles) {
    Rect rect = picture.grid().tile(tile), source = rect.shifted(dx, dy);
    same += picture.grid().bounds.contains(source) && sameRows(frame.from(rect), picture.rows().from(source), rect.width, rect.height);
  }
  return 2 * same > tiles.size();
}

void compareAndMove(Picture& picture, Rows frame, Changes& changes, std::vector<Move>& moves, int threads) {
  std::vector<int> damaged = changes.damagedTiles();
  std::vector<Offset> tried{{0, 0}};
  auto take = [&](Offset offset, const std::vector<int>& tiles, bool comparing) {
    if (tried.size() == 1) picture.lastMove = offset;
    tried.push_back(offset);
    Mover{picture, frame, changes, offset.first, offset.second}.moveTiles(tiles, comparing, threads, moves);
  };
  // Voting on a sample means that the whole need be read only once.
  bool sampling = picture.unmoved <= kScrollMemory && damaged.size() >= kFewestSampledTiles;
  Offset guess = sampling ? vote(picture, frame, changes, compareSample(picture.grid(), changes, damaged), damaged.size(), tried) : Offset{};
  if (guess != Offset{}) take(guess, damaged, true);
  else changes.compareAll(threads);

  while (tried.size() <= kMostOffsets) {
    std::vector<int> tiles = changes.tiles();
    Offset offset = vote(picture, frame, changes, tiles, tiles.size() * (moves.empty() ? 8 : 1), tried);
    if (offset == Offset{}) break;
    take(offset, tiles, false);
  }
  picture.unmoved = moves.empty() ? picture.unmoved + 1 : 0;
}
