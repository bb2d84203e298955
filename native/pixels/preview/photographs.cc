// A camera never gives a sharp edge beside a perfectly even colour, and whatever a program draws has both.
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
// The least step beside a stroke of one colour, and how much more it takes for each level that the stroke varies.
constexpr int kStrokeStep = 32, kStepPerLevel = 12;
// The least step that ends a run of one colour.
constexpr int kCliffStep = 24;

struct Finding {
  Rect part, ink;
};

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

// Marks the pixels of a row at which a run of ink starts. The run's pixels are `next` bytes apart.
template <int next, int beside>
inline void markRuns(uint8_t* __restrict marks, const uint8_t* along, const uint8_t* across, uint8_t end) {
  for (uint8_t x = 0; x < kTileWidth; x++) {
    const uint8_t *steps = along + x, *sides = across + x;
    uint8_t varies = 0, before = 255, after = 255;
    for (int i = 0; i < kRun - 1; i++) varies = larger(varies, steps[i * next]);
    for (int i = 0; i < kRun; i++) {
      before = smaller(before, sides[i * next - beside]);
      after = smaller(after, sides[i * next]);
    }
    uint8_t needed = uint8_t(kStrokeStep + kStepPerLevel * smaller(varies, (255 - kStrokeStep) / kStepPerLevel));
    uint8_t cliff = larger(steps[-next], steps[(kRun - 1) * next]);
    marks[x] |= (x < end) & ((larger(before, after) >= needed) | ((varies == 0) & (cliff >= kCliffStep)));
  }
}

inline Rect findInk(Rows frame, const Rect& part) {
  Steps right, down;
  measure(frame, part, right, down);
  Rect ink;
  for (int y = 0; y < part.height; y++) {
    uint8_t marks[kTileWidth] = {}, any = 0;
    markRuns<1, Steps::kStride>(marks, right.row(y), down.row(y), uint8_t(std::max(part.width - kRun + 1, 0)));
    if (y + kRun <= part.height) markRuns<Steps::kStride, 1>(marks, down.row(y), right.row(y), uint8_t(part.width));
    for (uint8_t mark : marks) any |= mark;
    if (!any) continue;
    int first = 0, last = kTileWidth - 1;
    while (!marks[first]) first++;
    while (!marks[last]) last--;
    ink = ink.around(Rect{part.x + first, part.y + y, last - first + kRun, kRun}.within(part));
  }
  return ink;
}

VECTORISED Finding examine(Rows frame, const Rect& tile) {
  Rect part = trimmed(frame, tile);
  if (part.empty()) return {};
  Rect ink = findInk(frame, part);
  return {ink.empty() && std::min(part.width, part.height) >= kThinnest ? part : Rect{}, ink};
}

Rect reachOf(const Rect& rect) {
  return {rect.x - kReachX, rect.y - kReachY, rect.width + 2 * kReachX, rect.height + 2 * kReachY};
}

}  // namespace

std::vector<Rect> findPhotographs(Rows frame, const TileGrid& grid, const std::vector<uint8_t>& wanted, int threads) {
  std::vector<Finding> findings(grid.count());
  auto examineAll = [&](const std::vector<uint8_t>& chosen) {
    size_t area = (chosen.size() - std::count(chosen.begin(), chosen.end(), 0)) * kTileWidth * kTileHeight;
    if (area == 0) return;
    parallelFor(grid.rows, threadsFor(area, threads), [&](size_t row) {
      for (int index = int(row) * grid.columns, end = index + grid.columns; index < end; index++)
        if (chosen[index]) findings[index] = examine(frame, grid.tile(index));
    });
  };
  examineAll(wanted);

  std::vector<Rect> parts(grid.count());
  std::vector<uint8_t> neighbours(grid.count());
  for (int index = 0; index < grid.count(); index++) {
    parts[index] = findings[index].part;
    if (!parts[index].empty()) grid.touched(reachOf(parts[index]), [&](int near) { neighbours[near] = !wanted[near]; });
  }
  examineAll(neighbours);

  for (const Finding& finding : findings) {
    if (finding.ink.empty()) continue;
    Rect reach = reachOf(finding.ink);
    grid.touched(reach, [&](int near) {
      if (!parts[near].within(reach).empty()) parts[near] = {};
    });
  }
  return parts;
}
