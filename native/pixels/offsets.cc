// Short, detailed pieces of changed rows ("anchors") are looked for in the old picture, and vote for the
// offsets at which they are found. A scroll is found in the anchors' own columns and rows. Any other move
// takes a search of the plane, which reads only every 16th row: of the 16 rows of a tile, one has come from there.
#include "pixels/offsets.h"

#include <bitset>
#include <map>

#include "pixels/simd/kernels.h"

namespace {

constexpr size_t kFewestTiles = 6;
constexpr size_t kFewestAnchors = 12, kMostAnchors = 48;
constexpr int kAnchorWidth = 32;
// An anchor that is found in more places than this says little.
constexpr size_t kMostMatches = 24;
// A lead of this many votes ends a search.
constexpr float kDecisive = 8, kFewestVotes = 2;
// The search of the plane takes this many tiles, and their rows that have this many edges.
constexpr size_t kPlaneTiles = 24;
constexpr int kFewestPlaneEdges = 5;
// A pattern that repeats must not make it slow.
constexpr size_t kMostPlaneTrials = 32768, kMostCandidates = 512;

struct Anchor {
  int x, y;
  uint32_t words[kAnchorWidth];
  // Two neighbouring words that differ: a quick first test.
  int edge;
};

struct Result {
  Offset offset{};
  float votes = 0;
};

// A fixed step would stay in one column whenever it divides the number of columns.
int sampleOf(const std::vector<int>& tiles, size_t index, size_t count) {
  return tiles[index * tiles.size() / count + index * 7 % (tiles.size() / count)];
}

struct Search {
  const Picture& picture;
  Rows frame;
  const Changes& changes;
  const std::vector<int>& tiles;
  const std::vector<Offset>& tried;
  const TileGrid& grid = picture.grid();
  // The best anchor of each tile that has been looked at.
  std::vector<Anchor> anchors{};

  bool isFresh(const Offset& offset) const { return std::find(tried.begin(), tried.end(), offset) == tried.end(); }

  bool isAt(const Anchor& anchor, int x, int y) const {
    const uint32_t* old = picture.at(x, y);
    return old[anchor.edge] == anchor.words[anchor.edge] && old[anchor.edge + 1] == anchor.words[anchor.edge + 1] &&
           std::memcmp(old, anchor.words, sizeof anchor.words) == 0;
  }

  bool bearsOut(const Anchor& anchor, const Offset& offset) const {
    Rect place{anchor.x + offset.first, anchor.y + offset.second, kAnchorWidth, 1};
    return grid.bounds.contains(place) && isAt(anchor, place.x, place.y);
  }

  // Calls `visit(x, y, edges)` for each changed row of the tile.
  template <typename Visit>
  void rowsOf(int tile, Visit visit) const {
    Rect rect = grid.tile(tile);
    if (rect.width < kAnchorWidth) return;
    int x = std::min(changes.box(tile).x, rect.right() - kAnchorWidth);
    for (int y = rect.y; y < rect.bottom(); y++) {
      if (!(changes.mask(rect.x / kTileWidth, y) & bitRange(x - rect.x, x - rect.x + kAnchorWidth))) continue;
      uint64_t edges;
      diffWords(frame.at(x, y), frame.at(x + 1, y), kAnchorWidth - 1, &edges);
      visit(x, y, edges);
    }
  }

  Anchor anchorAt(int x, int y, uint64_t edges) const {
    Anchor anchor{x, y, {}, lowestBit(edges)};
    std::memcpy(anchor.words, frame.at(x, y), sizeof anchor.words);
    return anchor;
  }

  // Takes the row with the most edges, unless the tile has next to none.
  void addAnchor(int tile) {
    int most = 1;
    Anchor best;
    rowsOf(tile, [&](int x, int y, uint64_t edges) {
      if (bitCount(edges) > most) best = anchorAt(x, y, edges), most = bitCount(edges);
    });
    if (most > 1) anchors.push_back(best);
  }

  Result alongLines() const {
    std::map<Offset, float> votes;
    std::vector<Offset> matches;
    Offset leader = picture.lastMove;
    for (const Anchor& anchor : anchors) {
      matches.clear();
      auto look = [&](int x, int y) {
        if (isAt(anchor, x, y)) matches.push_back({x - anchor.x, y - anchor.y});
      };
      // An anchor that bears the leader out needs no search.
      if (isFresh(leader) && bearsOut(anchor, leader)) matches.push_back(leader);
      if (matches.empty()) {
        for (int y = 0; y < grid.bounds.height && matches.size() <= kMostMatches; y++) look(anchor.x, y);
        for (int x = 0; x + kAnchorWidth <= grid.bounds.width && matches.size() <= kMostMatches; x++) look(x, anchor.y);
      }
      if (matches.size() > kMostMatches) continue;
      for (const Offset& offset : matches) {
        float total = votes[offset] += 0.5f + 0.5f / float(matches.size());
        if (!isFresh(offset) || matches.size() > 1) continue;
        if (total >= kDecisive) return {offset, total};
        if (!isFresh(leader) || total > votes[leader]) leader = offset;
      }
    }
    Result best;
    for (const auto& [offset, total] : votes)
      if (total > best.votes && isFresh(offset)) best = {offset, total};
    return best;
  }

  Result judge(const Offset& offset) const {
    auto agrees = [&](const Anchor& anchor) { return bearsOut(anchor, offset); };
    return {offset, isFresh(offset) ? float(std::count_if(anchors.begin(), anchors.end(), agrees)) : 0};
  }

  // Of the four words from an edge on.
  static uint16_t keyOf(const uint32_t* words) {
    uint64_t pairs[2];
    std::memcpy(pairs, words, sizeof pairs);
    return uint16_t((pairs[0] * 0x9e3779b97f4a7c15 + pairs[1]) * 0xc2b2ae3d27d4eb4f >> 48);
  }

  Result inPlane() const {
    std::multimap<uint16_t, Anchor> wanted;
    std::bitset<1 << 16> keys;
    size_t count = std::min(kPlaneTiles, tiles.size());
    for (size_t i = 0; i < count; i++) {
      rowsOf(sampleOf(tiles, i, count), [&](int x, int y, uint64_t edges) {
        if (bitCount(edges) < kFewestPlaneEdges) return;
        Anchor anchor = anchorAt(x, y, edges);
        keys.set(wanted.emplace(keyOf(anchor.words + anchor.edge), anchor)->first);
      });
    }
    Rect area;
    for (int tile : tiles) area = area.around(grid.tile(tile));
    Result best = judge(picture.lastMove);
    float enough = std::max(kDecisive, float(anchors.size()) / 2);
    std::vector<Offset> candidates;
    std::vector<uint64_t> edges(grid.columns);
    size_t trials = 0;
    // A key must not reach past the end of the row.
    int width = std::min(area.width, grid.bounds.width - area.x - 3);
    for (int y = area.y; y < area.bottom() && width > 0 && !wanted.empty() && best.votes < enough; y += kTileHeight) {
      const uint32_t* row = picture.at(area.x, y);
      diffWords(row, row + 1, width, edges.data());
      for (int run = 0; run * kTileWidth < width; run++) {
        for (uint64_t bits = edges[run]; bits; bits &= bits - 1) {
          int at = run * kTileWidth + lowestBit(bits);
          uint16_t key = keyOf(row + at);
          if (!keys[key]) continue;
          for (auto [each, end] = wanted.equal_range(key); each != end; ++each) {
            const Anchor& anchor = each->second;
            Offset offset{area.x + at - anchor.edge - anchor.x, y - anchor.y};
            if (++trials > kMostPlaneTrials || candidates.size() > kMostCandidates) return best;
            if (!bearsOut(anchor, offset) || std::count(candidates.begin(), candidates.end(), offset)) continue;
            candidates.push_back(offset);
            if (Result found = judge(offset); found.votes > best.votes) best = found;
          }
        }
      }
    }
    return best;
  }
};

}  // namespace

Offset vote(const Picture& picture, Rows frame, const Changes& changes, const std::vector<int>& tiles, size_t weight,
            const std::vector<Offset>& tried) {
  if (tiles.size() < kFewestTiles) return {};
  Search search{picture, frame, changes, tiles, tried};
  // The search is a cache miss for every row, so a small change gets few anchors.
  size_t count = std::min(std::clamp(weight / 16, kFewestAnchors, kMostAnchors), tiles.size());
  for (size_t i = 0; i < count; i++) search.addAnchor(sampleOf(tiles, i, count));
  // What moved aslant last time is likely to do so again.
  bool planeFirst = picture.unmoved == 0 && picture.lastMove.first != 0 && picture.lastMove.second != 0;
  Result best = planeFirst ? search.inPlane() : search.alongLines();
  // A search may have stopped early.
  best.votes = std::max(best.votes, search.judge(best.offset).votes);
  if (2 * best.votes < float(search.anchors.size())) {
    Result other = planeFirst ? search.alongLines() : search.inPlane();
    if (other.votes > best.votes) best = other;
  }
  return best.votes >= kFewestVotes ? best.offset : Offset{};
}

std::vector<int> compareSample(const TileGrid& grid, Changes& changes, const std::vector<int>& damaged) {
  size_t count = std::min(kSampleSize, damaged.size());
  for (size_t i = 0; i < count; i++) {
    int tile = sampleOf(damaged, i, count);
    changes.compare(tile / grid.columns, tile % grid.columns, tile % grid.columns + 1);
  }
  return changes.tiles();
}
