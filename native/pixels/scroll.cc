// Short, detailed pieces of changed rows ("anchors") are looked for in the same column and row of
// the old picture, and vote for the offsets at which they are found. The best offset is then
// checked word for word, tile by tile, and what it leaves unexplained gets another vote.
#include "pixels/scroll.h"

#include <map>

#include "common/parallel.h"
#include "pixels/simd/kernels.h"

namespace {

constexpr size_t kFewestTiles = 6;
constexpr size_t kMostOffsets = 3;
constexpr size_t kSamples = 64;
// After this many updates without a move, none is expected.
constexpr size_t kScrollMemory = 3;
// A thread's share of a move is at least this many tiles wide.
constexpr int kFewestColumns = 7;
constexpr size_t kFewestAnchors = 12, kMostAnchors = 48;
constexpr int kAnchorWidth = 32;
// An anchor that is found in more places than this says little.
constexpr size_t kMostMatches = 24;
// A move costs a few bytes, so it must save at least this many words.
constexpr int kLeastGain = 12;

using Offset = std::pair<int, int>;

struct Anchor {
  int x, y;
  uint32_t words[kAnchorWidth];
  // Two neighbouring words that differ: a quick first test.
  int edge;
};

// A fixed step would stay in one column whenever it divides the number of columns.
int sampleOf(const std::vector<int>& tiles, size_t index, size_t count) {
  return tiles[index * tiles.size() / count + index * 7 % (tiles.size() / count)];
}

// The changed row of a tile that has the most edges, or false for a tile with next to none.
bool pickAnchor(Rows frame, const Changes& changes, const TileGrid& grid, int tile, Anchor& anchor) {
  Rect rect = grid.tile(tile);
  if (rect.width < kAnchorWidth) return false;
  anchor.x = std::min(changes.box(tile).x, rect.right() - kAnchorWidth);
  int most = 1;
  for (int y = rect.y; y < rect.bottom(); y++) {
    if (!(changes.mask(rect.x / kTileWidth, y) & bitRange(anchor.x - rect.x, anchor.x - rect.x + kAnchorWidth))) continue;
    uint64_t edges;
    diffWords(frame.at(anchor.x, y), frame.at(anchor.x + 1, y), kAnchorWidth - 1, &edges);
    if (bitCount(edges) <= most) continue;
    most = bitCount(edges);
    anchor.y = y;
    anchor.edge = lowestBit(edges);
  }
  if (most == 1) return false;
  std::memcpy(anchor.words, frame.at(anchor.x, anchor.y), sizeof anchor.words);
  return true;
}

// Returns the best offset that is not in `tried`, or (0, 0). `weight` is how many tiles are at stake.
Offset vote(const Picture& picture, Rows frame, const Changes& changes, const std::vector<int>& tiles,
            size_t weight, const std::vector<Offset>& tried) {
  const TileGrid& grid = picture.grid();
  std::map<Offset, float> votes;
  std::vector<Offset> matches;
  // The search is a cache miss for every row, so a small change gets few anchors.
  size_t count = std::min(std::clamp(weight / 16, kFewestAnchors, kMostAnchors), tiles.size());
  Offset leader = picture.lastMove;
  for (size_t i = 0; i < count; i++) {
    Anchor anchor;
    if (!pickAnchor(frame, changes, grid, sampleOf(tiles, i, count), anchor)) continue;
    matches.clear();
    auto look = [&](int x, int y) {
      const uint32_t* old = picture.at(x, y);
      if (old[anchor.edge] == anchor.words[anchor.edge] && old[anchor.edge + 1] == anchor.words[anchor.edge + 1] &&
          std::memcmp(old, anchor.words, sizeof anchor.words) == 0)
        matches.push_back({x - anchor.x, y - anchor.y});
    };
    auto fresh = [&](const Offset& offset) { return std::find(tried.begin(), tried.end(), offset) == tried.end(); };
    // An anchor that bears the leader out needs no search.
    Rect led{anchor.x + leader.first, anchor.y + leader.second, kAnchorWidth, 1};
    if (fresh(leader) && led.within(grid.bounds) == led) look(led.x, led.y);
    if (matches.empty()) {
      for (int y = 0; y < grid.bounds.height && matches.size() <= kMostMatches; y++) look(anchor.x, y);
      for (int x = 0; x + kAnchorWidth <= grid.bounds.width && matches.size() <= kMostMatches; x++) look(x, anchor.y);
    }
    if (matches.size() > kMostMatches) continue;
    for (const Offset& offset : matches) {
      float total = votes[offset] += 0.5f + 0.5f / float(matches.size());
      if (!fresh(offset) || matches.size() > 1) continue;
      // A clear lead ends the search early.
      if (total >= 8) return offset;
      if (!fresh(leader) || total > votes[leader]) leader = offset;
    }
  }
  for (const Offset& offset : tried) votes.erase(offset);
  auto best = std::max_element(votes.begin(), votes.end(), [](auto& a, auto& b) { return a.second < b.second; });
  return best != votes.end() && best->second >= 2 ? best->first : Offset{};
}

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

// Votes on a sample of the damage, so that the whole need be read only once.
Offset guess(const Picture& picture, Rows frame, Changes& changes, const std::vector<int>& damaged) {
  if (picture.unmoved > kScrollMemory || damaged.size() < 4 * kSamples) return {};
  int columns = picture.grid().columns;
  for (size_t i = 0; i < kSamples; i++) {
    int tile = sampleOf(damaged, i, kSamples);
    changes.compare(tile / columns, tile % columns, tile % columns + 1);
  }
  std::vector<int> tiles = changes.tiles();
  return tiles.size() < kFewestTiles ? Offset{} : vote(picture, frame, changes, tiles, damaged.size(), {{0, 0}});
}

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
  std::vector<int> damaged;
  for (int tile = 0; tile < picture.grid().count(); tile++)
    if (changes.damaged()[tile]) damaged.push_back(tile);
  std::vector<Offset> tried{{0, 0}};
  auto take = [&](Offset offset, const std::vector<int>& tiles, bool comparing) {
    if (tried.size() == 1) picture.lastMove = offset;
    tried.push_back(offset);
    Mover{picture, frame, changes, offset.first, offset.second}.moveTiles(tiles, comparing, threads, moves);
  };
  if (Offset offset = guess(picture, frame, changes, damaged); offset != Offset{}) take(offset, damaged, true);
  else changes.compareAll(threads);

  while (tried.size() <= kMostOffsets) {
    std::vector<int> tiles = changes.tiles();
    Offset offset = tiles.size() < kFewestTiles ? Offset{} : vote(picture, frame, changes, tiles, tiles.size() * (moves.empty() ? 8 : 1), tried);
    if (offset == Offset{}) break;
    take(offset, tiles, false);
  }
  picture.unmoved = moves.empty() ? picture.unmoved + 1 : 0;
}
