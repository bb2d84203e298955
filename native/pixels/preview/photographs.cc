// A camera never gives a sharp edge beside a perfectly even colour, and nearly all that a program draws has both.
// Each tile first loses the even lines at its sides, which are the page around a photograph. What is left is
// searched for such ink, and is a photograph if there is none in it or near it.
#include "pixels/preview/photographs.h"

#include "common/parallel.h"
#include "common/vectorised.h"

namespace {

constexpr uint32_t kColour = 0xffffff;
// Anything thinner is a line or a glyph's fringe as likely as a photograph, and costs little.
constexpr int kThinnest = 3;
// How far from its ink a glyph's curves, dots and shadow may lie. Along a line, whole glyphs may have no ink.
constexpr int kReachX = 32, kReachY = 7;
// So many pixels in a line make a stroke.
constexpr int kRun = 4;
// A stroke's strength is the step beside it, less this much for each level by which its own colour varies.
constexpr int kStepPerLevel = 24;
// A stroke of this strength may be ink.
constexpr int kFaint = 12;
// It is ink for sure if it is this strong, or if its tile has strokes this strong in both directions.
constexpr int kStrong = 100, kCrossed = 16;
// On a background where so many pixels in a hundred repeat their neighbour, any step of this size is ink.
constexpr int kPlainPercent = 50, kPlainStep = 24;
// Text that is scrolling into view shows too few rows for strokes. In the rows next to the cut, a step of this
// size is ink if it is twice any further in.
constexpr int kEdgeStep = 48;
// Over so many tiles, what may be ink is taken for more of the same text.
constexpr int kSpread = 2;

struct Finding {
  // The tile without its even sides, and the part of that which may be ink.
  Rect part, ink;
  bool sure = false, examined = false;
};

using Values = uint8_t[kTileHeight][kTileWidth];

// How much each pixel differs from the next one, in the colour that differs most. Zeros surround the part.
struct Steps {
  static constexpr int kMargin = 8, kStride = kTileWidth + 2 * kMargin;
  uint8_t bytes[(kTileHeight + 2 * kMargin) * kStride] = {};

  uint8_t* row(int y) { return bytes + (y + kMargin) * kStride + kMargin; }
};

inline uint8_t larger(uint8_t a, uint8_t b) { return a > b ? a : b; }
inline uint8_t smaller(uint8_t a, uint8_t b) { return a < b ? a : b; }
inline uint8_t distance(uint8_t a, uint8_t b) { return larger(a, b) - smaller(a, b); }

inline bool even(Rows frame, const Rect& line) {
  uint32_t first = frame.word(line.x, line.y), differences = 0;
  if ((first ^ frame.word(line.right() - 1, line.bottom() - 1)) & kColour) return false;
  for (int y = line.y; y < line.bottom(); y++)
    for (int x = line.x; x < line.right(); x++) differences |= frame.word(x, y) ^ first;
  return (differences & kColour) == 0;
}

inline Rect trimmed(Rows frame, Rect part) {
  for (Rect before; !(part == before);) {
    before = part;
    while (!part.empty() && even(frame, {part.x, part.y, part.width, 1})) part.y++, part.height--;
    while (!part.empty() && even(frame, {part.x, part.bottom() - 1, part.width, 1})) part.height--;
    while (!part.empty() && even(frame, {part.x, part.y, 1, part.height})) part.x++, part.width--;
    while (!part.empty() && even(frame, {part.right() - 1, part.y, 1, part.height})) part.width--;
  }
  return part.empty() ? Rect{} : part;
}

inline void measure(Rows frame, const Rect& part, Steps& right, Steps& down) {
  uint8_t planes[kTileHeight][3][kTileWidth + 1];
  uint32_t words[kTileWidth] = {};
  for (int y = 0; y < part.height; y++) {
    std::memcpy(words, frame.at(part.x, part.y + y), size_t(part.width) * 4);
    for (int colour = 0; colour < 3; colour++) {
      for (int x = 0; x < kTileWidth; x++) planes[y][colour][x] = uint8_t(words[x] >> 8 * colour);
      planes[y][colour][kTileWidth] = 0;
    }
  }
  auto compare = [&](uint8_t* steps, int y, int dx, int dy) {
    const auto &a = planes[y], &b = planes[y + dy];
    uint8_t end = uint8_t(part.width - dx);
    for (uint8_t x = 0; x < kTileWidth; x++) {
      uint8_t step = larger(distance(a[0][x], b[0][x + dx]), distance(a[1][x], b[1][x + dx]));
      steps[x] = larger(step, distance(a[2][x], b[2][x + dx])) & -uint8_t(x < end);
    }
  };
  for (int y = 0; y < part.height; y++) compare(right.row(y), y, 1, 0);
  for (int y = 0; y + 1 < part.height; y++) compare(down.row(y), y, 0, 1);
}

inline uint8_t less(uint8_t a, uint8_t b) { return larger(a, b) - b; }

// Gives the strength of the stroke that starts at each pixel of a row. A stroke's pixels are `next` bytes apart.
template <int next, int beside>
inline void findStrokes(uint8_t* __restrict strengths, const uint8_t* along, const uint8_t* across) {
  for (int x = 0; x < kTileWidth; x++) {
    const uint8_t *steps = along + x, *sides = across + x;
    uint8_t varies = 0, before = 255, after = 255;
    for (int i = 0; i < kRun - 1; i++) varies = larger(varies, steps[i * next]);
    for (int i = 0; i < kRun; i++) {
      before = smaller(before, sides[i * next - beside]);
      after = smaller(after, sides[i * next]);
    }
    strengths[x] = less(larger(before, after), uint8_t(kStepPerLevel * smaller(varies, 255 / kStepPerLevel)));
  }
}

inline uint8_t largest(const uint8_t* row) {
  uint8_t most = 0;
  for (int x = 0; x < kTileWidth; x++) most = larger(most, row[x]);
  return most;
}

// The rectangle around the pixels of `part` whose value is at least `least`.
inline Rect aroundAll(const Values& values, const Rect& part, int least) {
  Rect found;
  for (int y = 0; y < part.height; y++) {
    if (largest(values[y]) < least) continue;
    int first = 0, last = kTileWidth - 1;
    while (values[y][first] < least) first++;
    while (values[y][last] < least) last--;
    found = found.around({part.x + first, part.y + y, last - first + kRun, kRun});
  }
  return found.within(part);
}

// What stands out at the top or the bottom of `part`, where the frame or an even line cuts it off.
inline Rect enteringInk(Rows frame, const Rect& bounds, const Rect& part, const Values& steps) {
  Rect found;
  for (bool top : {true, false}) {
    Rect beyond{part.x, top ? part.y - 1 : part.bottom(), part.width, 1};
    if (bounds.contains(beyond) && !even(frame, beyond)) continue;
    int outer = 0, inner = 0;
    for (int depth = 0; depth < part.height; depth++) {
      int& most = depth <= kRun ? outer : inner;
      most = std::max<int>(most, largest(steps[top ? depth : part.height - 1 - depth]));
    }
    if (outer >= kEdgeStep && outer >= 2 * inner) found = found.around(aroundAll(steps, part, outer / 2));
  }
  return found;
}

inline Finding findInk(Rows frame, const Rect& bounds, const Rect& part) {
  Steps right, down;
  measure(frame, part, right, down);
  Values steps, strokes;
  uint8_t steepest[kTileWidth] = {}, lying[kTileWidth] = {}, upright[kTileWidth] = {}, changes[kTileWidth] = {};
  for (int y = 0; y < part.height; y++) {
    for (int x = 0; x < kTileWidth; x++) {
      steps[y][x] = larger(right.row(y)[x], down.row(y)[x]);
      steepest[x] = larger(steepest[x], steps[y][x]);
      changes[x] += steps[y][x] != 0;
    }
  }
  int step = largest(steepest), changed = 0;
  if (step < std::min(kFaint, kPlainStep)) return {part, {}, false, true};
  for (uint8_t count : changes) changed += count;
  if (step >= kPlainStep && changed * 100 <= int(part.area()) * (100 - kPlainPercent))
    return {part, aroundAll(steps, part, kPlainStep), true, true};
  if (Rect ink = enteringInk(frame, bounds, part, steps); !ink.empty()) return {part, ink, true, true};

  for (int y = 0; y < part.height; y++) {
    uint8_t across[kTileWidth], along[kTileWidth];
    findStrokes<1, Steps::kStride>(across, right.row(y), down.row(y));
    findStrokes<Steps::kStride, 1>(along, down.row(y), right.row(y));
    for (int x = 0; x < kTileWidth; x++) {
      lying[x] = larger(lying[x], across[x]);
      upright[x] = larger(upright[x], along[x]);
      strokes[y][x] = larger(across[x], along[x]);
    }
  }
  int weaker = smaller(largest(lying), largest(upright)), stronger = larger(largest(lying), largest(upright));
  if (stronger < kFaint) return {part, {}, false, true};
  return {part, aroundAll(strokes, part, kFaint), stronger >= kStrong || weaker >= kCrossed, true};
}

// Whether two rows are enough to tell that this is a plain page, with or without text.
inline bool plainlyPage(Rows frame, const Rect& tile) {
  for (int y : {tile.y + tile.height / 4, tile.y + tile.height * 3 / 4}) {
    int repeats = 0, edges = 0;
    for (int x = tile.x + 1; x < tile.right(); x++) {
      uint32_t a = frame.word(x - 1, y), b = frame.word(x, y);
      repeats += a == b;
      edges += std::abs(int(a >> 8 & 255) - int(b >> 8 & 255)) >= kPlainStep;
    }
    if (repeats < (edges > 0 ? tile.width / 4 : tile.width - 1)) return false;
  }
  return true;
}

// Only a tile near a photograph needs to be examined `thoroughly`: it may hold the photograph's edge, or ink.
VECTORISED __attribute__((flatten)) Finding examine(Rows frame, const Rect& bounds, const Rect& tile, bool thoroughly) {
  if (!thoroughly && plainlyPage(frame, tile)) return {};
  Rect part = trimmed(frame, tile);
  return part.empty() ? Finding{{}, {}, false, true} : findInk(frame, bounds, part);
}

Rect reachOf(const Rect& rect) {
  return {rect.x - kReachX, rect.y - kReachY, rect.width + 2 * kReachX, rect.height + 2 * kReachY};
}

// A scrap on its own is a rounded corner or a faint icon.
void dropScraps(const TileGrid& grid, const std::vector<Finding>& findings, std::vector<Rect>& parts) {
  for (Rect& part : parts) {
    bool supported = false;
    if (part.empty()) continue;
    grid.touched(reachOf(part), [&](int near) {
      supported |= !findings[near].sure && findings[near].part.area() * 2 > kTileWidth * kTileHeight;
    });
    if (!supported) part = {};
  }
}

void dropNearInk(const TileGrid& grid, std::vector<Finding>& findings, std::vector<Rect>& parts) {
  std::vector<int> inked, next;
  for (int index = 0; index < grid.count(); index++)
    if (findings[index].sure) inked.push_back(index);
  for (int round = 0; round <= kSpread; round++, inked = std::exchange(next, {})) {
    for (int index : inked) {
      Rect reach = reachOf(findings[index].ink);
      grid.touched(reach, [&](int near) {
        if (!parts[near].within(reach).empty()) parts[near] = {};
      });
      grid.touched(reachOf(reach), [&](int near) {
        Finding& other = findings[near];
        if (other.sure || other.ink.empty() || reachOf(other.ink).within(reach).empty()) return;
        other.sure = true;
        next.push_back(near);
      });
    }
  }
}

}  // namespace

std::vector<Rect> findPhotographs(Rows frame, const TileGrid& grid, const std::vector<uint8_t>& wanted, int threads) {
  std::vector<Finding> findings(grid.count());
  std::vector<Rect> parts(grid.count());
  std::vector<uint8_t> chosen = wanted;
  for (bool thoroughly = false;; thoroughly = true) {
    size_t area = (chosen.size() - std::count(chosen.begin(), chosen.end(), 0)) * kTileWidth * kTileHeight;
    if (area == 0) break;
    parallelFor(grid.rows, threadsFor(area, threads), [&](size_t row) {
      for (int index = int(row) * grid.columns, end = index + grid.columns; index < end; index++)
        if (chosen[index]) findings[index] = examine(frame, grid.bounds, grid.tile(index), thoroughly);
    });
    std::vector<uint8_t> neighbours(grid.count());
    for (int index = 0; index < grid.count(); index++) {
      const Rect& part = findings[index].part;
      if (!chosen[index] || !wanted[index] || findings[index].sure) continue;
      if (std::min(part.width, part.height) < kThinnest) continue;
      parts[index] = part;
      grid.touched(reachOf(reachOf(part)), [&](int near) { neighbours[near] = !findings[near].examined; });
    }
    chosen = std::move(neighbours);
  }
  dropScraps(grid, findings, parts);
  dropNearInk(grid, findings, parts);
  return parts;
}
