#include "pixels/update.h"

#include "pixels/photo.h"

namespace {

// No honest update writes its picture more often, and this bounds the work that one can ask for.
constexpr size_t kMostOverdraw = 8;

struct Writer {
  std::vector<uint8_t>& out;
  Rect last{};

  void number(uint64_t value) {
    for (; value >= 0x80; value >>= 7) out.push_back(uint8_t(value | 0x80));
    out.push_back(uint8_t(value));
  }
  void offset(int value) { number(value < 0 ? uint64_t(-value) * 2 - 1 : uint64_t(value) * 2); }
  void rect(const Rect& rect) {
    offset(rect.x - last.x);
    offset(rect.y - last.y);
    number(rect.width);
    number(rect.height);
    last = rect;
  }
};

struct Reader {
  Span& in;
  const TileGrid& grid;
  size_t areaLeft;
  Rect last{};

  uint32_t number(uint64_t limit) {
    uint64_t value = 0;
    for (int shift = 0;; shift += 7) {
      if (in.size == 0 || shift > 28) throw BadUpdate("is cut short");
      uint8_t byte = *in.data++;
      in.size--;
      value |= uint64_t(byte & 0x7f) << shift;
      if (byte < 0x80) break;
    }
    if (value > limit) throw BadUpdate("has a number out of range");
    return uint32_t(value);
  }
  int offset() {
    uint32_t value = number(1 << 28);
    return value & 1 ? -int(value / 2) - 1 : int(value / 2);
  }
  // No list is longer than this many entries a tile.
  size_t count(size_t perTile) { return number(std::min(in.size, perTile * grid.count())); }
  void inside(const Rect& rect) const {
    if (rect.empty() || !(rect.within(grid.bounds) == rect)) throw BadUpdate("reaches outside its picture");
  }
  Rect rect() {
    last = {last.x + offset(), last.y + offset(), int(number(grid.bounds.width)), int(number(grid.bounds.height))};
    inside(last);
    if (last.area() > areaLeft) throw BadUpdate("covers its picture too many times");
    areaLeft -= last.area();
    return last;
  }
  int following(int previous, int limit) {
    int value = previous + 1 + offset();
    if (value < 0 || value >= limit) throw BadUpdate("names a tile that does not exist");
    return value;
  }
};

}  // namespace

size_t Stripe::area() const {
  size_t total = 0;
  for (const Rect& rect : rects) total += rect.area();
  return total;
}

void Update::write(std::vector<uint8_t>& out) const {
  Writer writer{out};
  writer.number(moves.size());
  for (const Move& move : moves) {
    writer.rect(move.rect);
    writer.offset(move.dx);
    writer.offset(move.dy);
  }
  writer.number(stashes.size());
  for (size_t i = 0; i < stashes.size(); i++) writer.offset(stashes[i] - (i ? stashes[i - 1] : -1) - 1);
  writer.number(fetches.size());
  Fetch last{-1, -1};
  for (const Fetch& fetch : fetches) {
    writer.offset(fetch.tile - last.tile - 1);
    writer.offset(fetch.slot - last.slot - 1);
    last = fetch;
  }
  writer.number(fills.size());
  for (size_t i = 0; i < fills.size(); i++) {
    writer.rect(fills[i].rect);
    writer.number(fills[i].word ^ (i ? fills[i - 1].word : 0));
  }
  writer.number(literals.size());
  for (const Rect& rect : literals) writer.rect(rect);
  writer.number(stripes.size());
  for (const Stripe& stripe : stripes) {
    writer.number(stripe.predictor);
    writer.number(stripe.subtractGreen);
    writer.number(stripe.planes == 4 ? 256 : stripe.alpha);
    writer.number(stripe.rects.size());
    for (const Rect& rect : stripe.rects) writer.rect(rect);
  }
}

Update Update::read(Span& in, const TileGrid& grid) {
  Reader reader{in, grid, kMostOverdraw * grid.bounds.area()};
  Update update;
  for (size_t left = reader.count(16); left > 0; left--) {
    Move move{reader.rect(), reader.offset(), reader.offset()};
    reader.inside(move.rect.shifted(move.dx, move.dy));
    update.moves.push_back(move);
  }
  int tile = -1;
  for (size_t left = reader.count(1); left > 0; left--) update.stashes.push_back(tile = reader.following(tile, grid.count()));
  Fetch fetch{-1, -1};
  for (size_t left = reader.count(1); left > 0; left--)
    update.fetches.push_back(fetch = {reader.following(fetch.tile, grid.count()), reader.following(fetch.slot, 1 << 24)});
  Fill fill{};
  for (size_t left = reader.count(1); left > 0; left--)
    update.fills.push_back(fill = {reader.rect(), fill.word ^ reader.number(UINT32_MAX)});
  for (size_t left = reader.count(256); left > 0; left--) update.literals.push_back(reader.rect());
  size_t rectsLeft = grid.count();
  for (size_t left = reader.count(1); left > 0; left--) {
    Stripe stripe;
    stripe.predictor = reader.number(kPredictors - 1);
    stripe.subtractGreen = reader.number(1);
    uint32_t alpha = reader.number(256);
    stripe.planes = alpha == 256 ? 4 : 3;
    stripe.alpha = uint8_t(alpha);
    for (size_t rects = reader.number(rectsLeft); rects > 0; rects--, rectsLeft--) stripe.rects.push_back(reader.rect());
    update.stripes.push_back(std::move(stripe));
  }
  return update;
}

void Update::writePreviews(std::vector<uint8_t>& out) const {
  Writer writer{out};
  for (const Preview& preview : previews) {
    writer.number(preview.alpha);
    writer.number(preview.rects.size());
    for (const Rect& rect : preview.rects) writer.rect(rect);
    writer.number(preview.jpeg.size());
    out.insert(out.end(), preview.jpeg.begin(), preview.jpeg.end());
  }
}

void Update::readPreviews(Span in, const TileGrid& grid) {
  Reader reader{in, grid, grid.bounds.area()};
  for (size_t rectsLeft = grid.count(); in.size > 0;) {
    Preview& preview = previews.emplace_back();
    preview.alpha = uint8_t(reader.number(255));
    for (size_t rects = reader.number(rectsLeft); rects > 0; rects--, rectsLeft--)
      if (preview.rects.emplace_back(reader.rect()).height > kTileHeight) throw BadUpdate("has a preview that is too high");
    size_t size = reader.number(UINT32_MAX);
    if (size > in.size || preview.rects.empty()) throw BadUpdate("has a preview that is cut short");
    preview.jpeg.assign(in.data, in.data + size);
    in = {in.data + size, in.size - size};
  }
}
