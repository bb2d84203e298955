// An update as a list of operations, and its form on the link (see docs/link-format.md).
// A decoder carries the lists out in the order in which they are declared.
#pragma once

#include <stdexcept>

#include "common/block.h"
#include "pixels/picture.h"

struct Move {
  Rect rect;
  int dx, dy;
};

struct Fetch {
  int tile, slot;
};

struct Fill {
  Rect rect;
  uint32_t word;
};

// Photographic rectangles that are predicted alike and share their planes.
struct Stripe {
  std::vector<Rect> rects;
  int predictor = 0;
  bool subtractGreen = false;
  // Without a fourth plane, every word has `alpha` as its top byte.
  int planes = 4;
  uint8_t alpha = 0;

  size_t area() const;
};

// Rectangles, none higher than a tile, whose colours are in one JPEG. Every word has `alpha` as its top byte.
struct Preview {
  std::vector<Rect> rects;
  uint8_t alpha;
  std::vector<uint8_t> jpeg;
};

// Appends a rectangle, or widens the last one if it goes on from that.
inline void appendJoined(std::vector<Rect>& rects, const Rect& rect) {
  Rect* last = rects.empty() ? nullptr : &rects.back();
  if (last && last->right() == rect.x && last->y == rect.y && last->height == rect.height) last->width += rect.width;
  else rects.push_back(rect);
}

struct Update {
  std::vector<Move> moves;
  std::vector<int> stashes;
  std::vector<Fetch> fetches;
  std::vector<Fill> fills;
  std::vector<Rect> literals;
  std::vector<Stripe> stripes;
  // These go in a block of their own.
  std::vector<Preview> previews;

  void write(std::vector<uint8_t>& out) const;
  // Takes its bytes off the front of `in`. Every rectangle and tile returned is inside the grid.
  static Update read(Span& in, const TileGrid& grid);
  void writePreviews(std::vector<uint8_t>& out) const;
  void readPreviews(Span in, const TileGrid& grid);

  // Calls `visit(rect)` for everything that the update writes to.
  template <typename Visit>
  void written(const TileGrid& grid, Visit visit) const {
    for (const Move& move : moves) visit(move.rect);
    for (const Fetch& fetch : fetches) visit(grid.tile(fetch.tile));
    for (const Fill& fill : fills) visit(fill.rect);
    for (const Rect& rect : literals) visit(rect);
    for (const Stripe& stripe : stripes)
      for (const Rect& rect : stripe.rects) visit(rect);
    for (const Preview& preview : previews)
      for (const Rect& rect : preview.rects) visit(rect);
  }
};

struct BadUpdate : std::runtime_error {
  explicit BadUpdate(const std::string& reason) : runtime_error("a picture update " + reason) {}
};

// Collects rectangles tile row by tile row, joining neighbours that `alike` accepts. Rows join only
// when all their rectangles do, which leaves the outcome of overlapping moves as it was.
template <typename Item>
class Joiner {
 public:
  using Alike = bool (*)(const Item&, const Item&);
  Joiner(std::vector<Item>& items, Alike alike) : items_(items), alike_(alike), above_(items.size()), row_(above_) {}

  void add(const Item& item) {
    if (items_.size() > row_ && alike_(items_.back(), item)) {
      Rect &last = items_.back().rect, next = item.rect;
      bool touching = last.right() == next.x || next.right() == last.x;
      if (touching && last.y == next.y && last.height == next.height) {
        last = last.around(next);
        return;
      }
    }
    items_.push_back(item);
  }

  void endRow() {
    size_t count = items_.size() - row_;
    bool joins = count == row_ - above_;
    for (size_t i = 0; joins && i < count; i++) {
      const Rect &a = items_[above_ + i].rect, &b = items_[row_ + i].rect;
      joins = alike_(items_[above_ + i], items_[row_ + i]) && a.x == b.x && a.width == b.width &&
              (a.bottom() == b.y || b.bottom() == a.y);
    }
    if (joins) {
      for (size_t i = 0; i < count; i++) items_[above_ + i].rect = items_[above_ + i].rect.around(items_[row_ + i].rect);
      items_.resize(row_);
    } else {
      above_ = row_;
      row_ = items_.size();
    }
  }

 private:
  std::vector<Item>& items_;
  Alike alike_;
  size_t above_, row_;
};
