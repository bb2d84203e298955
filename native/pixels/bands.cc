#include "pixels/bands.h"

namespace {

// A band up to this tall is taken for one line of text.
constexpr int kLineHeight = 28;
// Taller ones are cut even where no row is clean.
constexpr int kTallest = 64;
// Gaps that split a line, and narrower ones that split what may be columns of lines.
constexpr int kGapInLine = 96;
constexpr int kGapBetweenColumns = 12;
constexpr int kDeepest = 6;

struct Cutter {
  const Changes& changes;
  std::vector<Rect> bands;

  // Calls `visit(column, y, bits)` for each mask in the area that has bits there.
  template <typename Visit>
  void masks(const Rect& area, Visit visit) const {
    for (int column = area.x / kTileWidth; column * kTileWidth < area.right(); column++) {
      int left = column * kTileWidth;
      uint64_t inside = bitRange(std::max(area.x - left, 0), std::min(area.right() - left, kTileWidth));
      for (int y = area.y; y < area.bottom(); y++)
        if (uint64_t bits = changes.mask(column, y) & inside) visit(column, y, bits);
    }
  }

  std::vector<Rect> splitRows(const Rect& area, bool force) const {
    std::vector<int> changed(area.height + 1);
    masks(area, [&](int, int y, uint64_t bits) { changed[y - area.y] += force ? bitCount(bits) : 1; });
    std::vector<Rect> parts;
    for (int top = 0, end; top < area.height; top = std::max(end, top + 1)) {
      for (end = top; changed[end];) end++;
      // The dot of an i stays with its letter.
      for (int gap = 1; gap <= 2 && end > top && end - top <= 3 && end + gap < area.height; gap++)
        if (changed[end + gap])
          for (end += gap; changed[end];) end++;
      if (force && end - top > kLineHeight)
        end = int(std::min_element(&changed[top + 10], &changed[top + kLineHeight]) - changed.data());
      if (end > top) parts.push_back({area.x, area.y + top, area.width, end - top});
    }
    return parts;
  }

  std::vector<Rect> splitColumns(const Rect& area, int gap) const {
    int first = area.x / kTileWidth;
    std::vector<uint64_t> changed((area.right() - 1) / kTileWidth - first + 1);
    masks(area, [&](int column, int, uint64_t bits) { changed[column - first] |= bits; });
    std::vector<Rect> parts;
    for (size_t i = 0; i < changed.size(); i++) {
      for (uint64_t bits = changed[i]; bits;) {
        int from = lowestBit(bits);
        uint64_t after = ~bits & ~bitRange(0, from);
        int to = after ? lowestBit(after) : kTileWidth;
        bits &= ~bitRange(0, to);
        Rect run{int(first + i) * kTileWidth + from, area.y, to - from, area.height};
        if (!parts.empty() && run.x - parts.back().right() < gap) parts.back() = parts.back().around(run);
        else parts.push_back(run);
      }
    }
    return parts;
  }

  void cut(const Rect& area, int depth, bool force) {
    for (const Rect& band : splitRows(area, force)) {
      std::vector<Rect> parts = splitColumns(band, band.height > kLineHeight ? kGapBetweenColumns : kGapInLine);
      for (const Rect& part : parts) {
        if (parts.size() > 1 && depth < kDeepest) cut(part, depth + 1, false);
        else if (part.height > kTallest) cut(part, depth + 1, true);
        else bands.push_back(part);
      }
    }
  }
};

}  // namespace

std::vector<Rect> cutIntoBands(const Changes& changes, const Rect& area) {
  Cutter cutter{changes, {}};
  if (!area.empty()) cutter.cut(area, 0, false);
  return std::move(cutter.bands);
}
