#include "pixels/moving/mask.h"

#include "pixels/changes.h"

namespace {

// What a tile's bits become. The flag `kWithPixels` may be added to any but the first.
enum Kind : uint8_t { kSame, kNone, kAll, kBlocks, kBits, kWithPixels = 8 };

template <typename Value>
void append(std::vector<uint8_t>& out, const Value& value) {
  auto* bytes = reinterpret_cast<const uint8_t*>(&value);
  out.insert(out.end(), bytes, bytes + sizeof value);
}

template <typename Value>
Value take(Span& in) {
  Value value;
  if (in.size < sizeof value) throw BadUpdate("has a mask that is cut short");
  std::memcpy(static_cast<void*>(&value), in.data, sizeof value);
  in = {in.data + sizeof value, in.size - sizeof value};
  return value;
}

TileBits allOf(const TileGrid& grid, int tile) {
  Rect rect = grid.tile(tile);
  return TileBits::within(rect, rect.x, rect.y);
}

}  // namespace

TileBits TileBits::within(const Rect& rect, int x, int y) {
  TileBits bits;
  for (int row = std::max(rect.y - y, 0); row < std::min(rect.bottom() - y, kTileHeight); row++) bits[row] = bitsWithin(rect, x);
  return bits;
}

int TileBits::count() const {
  int total = 0;
  for (uint64_t row : *this) total += bitCount(row);
  return total;
}

void VideoMask::resize(const TileGrid& grid) {
  if (grid.bounds == grid_.bounds) return;
  grid_ = grid;
  // JavaScript may still hold the old words.
  words_ = std::make_shared<std::vector<uint64_t>>(size_t(grid.columns) * grid.rows * kTileHeight);
}

TileBits VideoMask::get(int tile) const {
  TileBits bits;
  const uint64_t* first = &(*words_)[size_t(tile / grid_.columns) * kTileHeight * grid_.columns + tile % grid_.columns];
  for (int y = 0; y < kTileHeight; y++) bits[y] = first[size_t(y) * grid_.columns];
  return bits;
}

void VideoMask::put(int tile, const TileBits& bits) {
  uint64_t* first = &(*words_)[size_t(tile / grid_.columns) * kTileHeight * grid_.columns + tile % grid_.columns];
  for (int y = 0; y < kTileHeight; y++) first[size_t(y) * grid_.columns] = bits[y];
}

void VideoMask::Writer::set(int tile, const TileBits& bits, const Picture* exact) {
  TileBits old = mask_.get(tile), all = allOf(mask_.grid_, tile);
  if (bits == old) return;
  mask_.put(tile, bits);
  uint8_t& kind = kinds_[tile];
  kind = !bits.any() ? kNone : bits == all ? kAll : bits == (TileBits::ofBlocks(bits.blocks()) & all) ? kBlocks : kBits;
  if (kind == kBlocks) append(shapes_, bits.blocks());
  // A straight edge is then mostly zeros.
  for (int y = 0; y < kTileHeight && kind == kBits; y++) append(shapes_, bits[y] ^ (y ? bits[y - 1] : 0));
  if (!exact) return;
  kind |= kWithPixels;
  Rect rect = mask_.grid_.tile(tile);
  old.without(bits).each([&](int x, int y) { append(pixels_, *exact->at(rect.x + x, rect.y + y)); });
}

Block VideoMask::Writer::finish() const {
  if (std::all_of(kinds_.begin(), kinds_.end(), [](uint8_t kind) { return kind == kSame; })) return {};
  Block block(kinds_.size() + shapes_.size() + pixels_.size());
  uint8_t* out = block.data();
  for (const std::vector<uint8_t>* part : {&kinds_, &shapes_, &pixels_}) out = std::copy(part->begin(), part->end(), out);
  return block;
}

void VideoMask::read(Span in, Picture& picture, std::vector<int>& written) {
  std::vector<uint8_t> kinds(grid_.count());
  if (in.size > 0) std::generate(kinds.begin(), kinds.end(), [&] { return take<uint8_t>(in); });
  std::vector<std::pair<Rect, TileBits>> leaving;
  for (int tile = 0; tile < grid_.count(); tile++) {
    TileBits old = get(tile), bits;
    switch (kinds[tile] & ~kWithPixels) {
      case kSame: bits = old; break;
      case kNone: break;
      case kAll: bits = allOf(grid_, tile); break;
      case kBlocks: bits = TileBits::ofBlocks(take<uint16_t>(in)); break;
      case kBits:
        for (int y = 0; y < kTileHeight; y++) bits[y] = take<uint64_t>(in) ^ (y ? bits[y - 1] : 0);
        break;
      default: throw BadUpdate("has a mask of an unknown kind");
    }
    if (kinds[tile] != kSame) put(tile, bits & allOf(grid_, tile));
    if (kinds[tile] & kWithPixels) leaving.emplace_back(grid_.tile(tile), old.without(bits));
    if (bits.any() || kinds[tile] & kWithPixels) written.push_back(tile);
  }
  for (const auto& each : leaving)
    each.second.each([&](int x, int y) { *picture.at(each.first.x + x, each.first.y + y) = take<uint32_t>(in); });
  if (in.size > 0) throw BadUpdate("has a mask that is too long");
}
