// Pictures as the codec sees them: rows of 32-bit words, whatever the pixel format, cut into tiles.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <utility>
#include <vector>

// One row of a tile has a bit in a 64-bit mask for each of its words.
constexpr int kTileWidth = 64;
constexpr int kTileHeight = 16;

struct Rect {
  int x = 0, y = 0, width = 0, height = 0;

  int right() const { return x + width; }
  int bottom() const { return y + height; }
  bool empty() const { return width <= 0 || height <= 0; }
  size_t area() const { return size_t(width) * size_t(height); }
  Rect shifted(int dx, int dy) const { return {x + dx, y + dy, width, height}; }
  Rect within(const Rect& other) const {
    int left = std::max(x, other.x), top = std::max(y, other.y);
    return {left, top, std::min(right(), other.right()) - left, std::min(bottom(), other.bottom()) - top};
  }
  Rect around(const Rect& other) const {
    if (empty() || other.empty()) return empty() ? other : *this;
    int left = std::min(x, other.x), top = std::min(y, other.y);
    return {left, top, std::max(right(), other.right()) - left, std::max(bottom(), other.bottom()) - top};
  }
  bool contains(const Rect& other) const { return other.within(*this) == other; }
  bool operator==(const Rect& other) const {
    return x == other.x && y == other.y && width == other.width && height == other.height;
  }
};

// Somebody else's rows of words, at any alignment. An app's may change while they are read.
struct Rows {
  uint8_t* data;
  size_t stride;

  uint8_t* at(int x, int y) const { return data + size_t(y) * stride + size_t(x) * 4; }
  Rows from(const Rect& rect) const { return {at(rect.x, rect.y), stride}; }
  uint32_t word(int x, int y) const {
    uint32_t value;
    std::memcpy(&value, at(x, y), 4);
    return value;
  }
};

inline void copyRows(Rows to, Rows from, size_t bytes, int height) {
  for (int y = 0; y < height; y++) std::memcpy(to.at(0, y), from.at(0, y), bytes);
}

inline bool sameRows(Rows a, Rows b, int width, int height) {
  for (int y = 0; y < height; y++)
    if (std::memcmp(a.at(0, y), b.at(0, y), size_t(width) * 4) != 0) return false;
  return true;
}

// What the tiles of a picture of some size are, numbered row by row.
struct TileGrid {
  Rect bounds;
  int columns = 0, rows = 0;

  TileGrid() = default;
  TileGrid(int width, int height)
      : bounds{0, 0, width, height},
        columns((width + kTileWidth - 1) / kTileWidth),
        rows((height + kTileHeight - 1) / kTileHeight) {}
  int count() const { return columns * rows; }
  Rect tile(int column, int row) const {
    return Rect{column * kTileWidth, row * kTileHeight, kTileWidth, kTileHeight}.within(bounds);
  }
  Rect tile(int index) const { return tile(index % columns, index / columns); }

  // Calls `visit(index)` for each tile that the rectangle touches.
  template <typename Visit>
  void touched(Rect rect, Visit visit) const {
    rect = rect.within(bounds);
    if (rect.empty()) return;
    for (int row = rect.y / kTileHeight; row <= (rect.bottom() - 1) / kTileHeight; row++)
      for (int column = rect.x / kTileWidth; column <= (rect.right() - 1) / kTileWidth; column++)
        visit(row * columns + column);
  }

  // Calls `visit(rect)` for each unbroken run of tiles in one row that `chosen(index)` accepts.
  template <typename Chosen, typename Visit>
  void runs(int row, Chosen chosen, Visit visit) const {
    for (int column = 0; column < columns; column++) {
      int first = column;
      while (column < columns && chosen(row * columns + column)) column++;
      if (column > first) visit(tile(first, row).around(tile(column - 1, row)));
    }
  }
};

// The last picture of one stream. The encoder's and the decoder's are always equal.
class Picture {
 public:
  // Keeps the part that both sizes have and clears the rest. Returns whether the size is new.
  // The picture is in memory of its own afterwards.
  bool resize(int width, int height);
  // From now on the picture is in these rows, which `owner` keeps alive. If its size is new, they are given
  // what `resize` would give them. Otherwise it is for the caller to fill them.
  void lodge(Rows rows, int width, int height, std::shared_ptr<void> owner);
  const std::shared_ptr<void>& owner() const { return owner_; }

  const TileGrid& grid() const { return grid_; }
  uint32_t* at(int x, int y) const { return reinterpret_cast<uint32_t*>(rows_.at(x, y)); }
  Rows rows() const { return rows_; }

  void copy(const Rect& rect, Rows source) {
    copyRows(rows().from(rect), source, size_t(rect.width) * 4, rect.height);
  }
  void fill(const Rect& rect, uint32_t word);
  // Gives `rect` what was at `rect.shifted(dx, dy)`. The two may overlap.
  void move(const Rect& rect, int dx, int dy);

  // Counts updates. `changedAt` has, for each tile, the last update that changed it.
  uint64_t updates = 0;
  std::vector<uint64_t> changedAt;

  // The part of the decoder's last target that did not show the picture.
  Rect hole;

  // Hints that only the encoder keeps: when the last update was, and for each tile how many
  // updates in a row have brought it something never seen before.
  double updatedMs = 0;
  // How many updates in a row have moved nothing.
  size_t unmoved = 0;
  std::pair<int, int> lastMove{};
  std::vector<uint8_t> restless;

 private:
  void setSize(Rows rows, const Rect& bounds, bool isClear);

  TileGrid grid_;
  Rows rows_{};
  std::shared_ptr<void> owner_;
  // How large it can become where it is. Empty in somebody else's memory.
  Rect room_;
};

// Threads are worth waking from this many words on.
constexpr size_t kParallelArea = 256 * 1024;
inline int threadsFor(size_t area, int threads) { return area >= kParallelArea ? threads : 1; }
// Moving is bound by memory and comes in a few large parts, so a thread that has to share its core with
// the app or the other half holds it up.
inline int moversOf(int threads) { return std::max(threads / 2, 1); }
