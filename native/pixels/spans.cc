// docs/link-format.md has the layout of a piece.
#include "pixels/spans.h"

#include "pixels/look.h"
#include "pixels/simd/kernels.h"

namespace {

enum Guess : uint8_t { kOld, kMoved, kNeighbour, kLeft };
// In a span's code, beside its guess.
constexpr uint8_t kHasWords = 4;
// A guess with no more wrong words than this ends the search for a better one.
constexpr int kGoodEnough = 1;
// Pieces that hold more are applied at once, so that a film is not kept twice.
constexpr size_t kMostOwedBytes = 1536 * 1024;
// Where nothing has moved for a while, an offset is looked for in only one of so many frames.
constexpr size_t kSearchEvery = 4;
constexpr size_t kSparse = 8;
constexpr size_t kSpanBytes = kTileWidth * 4;

struct Trailer {
  int32_t dx, dy;
  uint32_t wordBytes, maskBytes;
};

// Starts the codes of some tiles side by side.
struct StripHead {
  uint32_t row;
  uint16_t column, count;
};

// Rows are coded in the order in which a move reads each before it is overwritten.
int rowAt(const Rect& strip, int index, int dy) { return dy >= 0 ? strip.y + index : strip.bottom() - 1 - index; }

template <typename T>
void append(std::vector<uint8_t>& out, const T& value) {
  auto* bytes = reinterpret_cast<const uint8_t*>(&value);
  out.insert(out.end(), bytes, bytes + sizeof value);
}

struct Writer {
  const Picture& picture;
  Rows frame;
  const std::vector<uint8_t>& damaged;
  int dx, dy;
  uint8_t *words, *masks;
  std::vector<uint8_t> strips{};
  size_t area = 0;
  const TileGrid& grid = picture.grid();
  const Kernels& kernels = allKernels().front();
  std::vector<uint64_t> changed = std::vector<uint64_t>(grid.columns);
  std::vector<uint8_t> codes = std::vector<uint8_t>(size_t(grid.columns) * kTileHeight);

  uint64_t diff(const uint8_t* a, const uint8_t* b, int width) const {
    uint64_t mask;
    if (width == kTileWidth) kernels.diff({a, 0}, {b, 0}, 1, &mask);
    else diffRows({a, 0}, {b, 0}, width, 1, &mask);
    return mask;
  }

  uint8_t writeSpan(int x, int y, uint64_t mask, bool hasNeighbour) {
    int width = std::min(kTileWidth, grid.bounds.width - x), wrong = bitCount(mask);
    const uint8_t* span = frame.at(x, y);
    uint8_t code = kOld;
    auto consider = [&](Guess guess, uint64_t other) {
      if (int count = bitCount(other); count < wrong) code = guess, mask = other, wrong = count;
    };
    if ((dx || dy) && y + dy >= 0 && y + dy < grid.bounds.height && x + dx >= 0 && x + dx + width <= grid.bounds.width)
      consider(kMoved, diff(span, picture.rows().at(x + dx, y + dy), width));
    if (wrong > 0 && hasNeighbour) consider(kNeighbour, diff(span, frame.at(x, dy >= 0 ? y - 1 : y + 1), width));
    if (wrong > kGoodEnough) consider(kLeft, (x > 0 ? diff(span, span - 4, width) : diff(span + 4, span, width - 1) << 1) | 1);
    if (!mask) return code;
    std::memcpy(masks, &mask, sizeof mask);
    masks += sizeof mask;
    if (width == kTileWidth) words = kernels.pack(span, mask, words);
    else for (; mask; mask &= mask - 1, words += 4) std::memcpy(words, span + 4 * lowestBit(mask), 4);
    return code | kHasWords;
  }

  void writeStrip(int row) {
    std::vector<Rect> runs;
    grid.runs(row, [&](int tile) { return damaged[tile]; }, [&](const Rect& run) { runs.push_back(run); });
    if (runs.empty()) return;
    std::fill(codes.begin(), codes.end(), kOld);
    int first = grid.columns, last = -1, height = runs[0].height;
    for (int i = 0; i < height; i++) {
      int y = rowAt(runs[0], i, dy);
      for (const Rect& run : runs) {
        diffWords(frame.at(run.x, y), picture.at(run.x, y), run.width, changed.data());
        for (int x = run.x, at = 0; x < run.right(); x += kTileWidth, at++) {
          if (!changed[at]) continue;
          int column = x / kTileWidth;
          codes[size_t(i) * grid.columns + column] = writeSpan(x, y, changed[at], i > 0);
          first = std::min(first, column);
          last = std::max(last, column);
        }
      }
    }
    if (last < first) return;
    append(strips, StripHead{uint32_t(row), uint16_t(first), uint16_t(last - first + 1)});
    for (int i = 0; i < height; i++) {
      auto start = codes.begin() + size_t(i) * grid.columns;
      strips.insert(strips.end(), start + first, start + last + 1);
    }
    area += size_t(last - first + 1) * kTileWidth * height;
  }
};

struct Reader {
  Picture& picture;
  Lodging& lodging;
  int dx, dy;
  const uint8_t *words, *wordsEnd, *masks, *masksEnd, *end;
  const TileGrid& grid = picture.grid();
  const Kernels& kernels = allKernels().front();
  Rows former = lodging.former(picture);
  // A row that moves sideways in place is read from a copy.
  std::vector<uint8_t> copied = std::vector<uint8_t>(dx && !dy && former.data == picture.rows().data ? grid.bounds.width * 4 : 0);

  void readSpan(uint8_t code, int x, int y, Rows old, bool hasNeighbour) {
    int width = std::min(kTileWidth, grid.bounds.width - x);
    uint8_t* span = picture.rows().at(x, y);
    const uint8_t* base = nullptr;
    switch (code & ~kHasWords) {
      case kOld:
        base = old.at(x, y);
        break;
      case kMoved:
        if (!(dx || dy) || y + dy < 0 || y + dy >= grid.bounds.height || x + dx < 0 || x + dx + width > grid.bounds.width)
          throw BadUpdate("reaches outside its picture");
        base = copied.empty() ? former.at(x + dx, y + dy) : &copied[size_t(x + dx) * 4];
        break;
      case kNeighbour:
        if (!hasNeighbour) throw BadUpdate("reaches outside its tile");
        base = picture.rows().at(x, dy >= 0 ? y - 1 : y + 1);
        break;
      case kLeft:
        break;
      default:
        throw BadUpdate("has an unknown kind of span");
    }
    uint64_t mask = 0;
    if (code & kHasWords) {
      if (masks == masksEnd) throw BadUpdate("has too few masks");
      std::memcpy(&mask, masks, sizeof mask);
      masks += sizeof mask;
    }
    size_t bytes = 4 * bitCount(mask);
    if (mask & ~bitRange(0, width) || (!base && !(mask & 1))) throw BadUpdate("has a mask that does not fit its span");
    if (bytes > size_t(wordsEnd - words)) throw BadUpdate("has too few pixels");
    if (width < kTileWidth || (mask && size_t(end - words) < bytes + kUnpackSlack)) unpackSome(words, mask, base, span, width);
    else if (mask) kernels.unpack(words, mask, base, span);
    else if (base != span) std::memcpy(span, base, kSpanBytes);
    words += bytes;
  }

  const uint8_t* readStrip(const StripHead& head, const uint8_t* codes, size_t size) {
    if (head.row >= uint32_t(grid.rows) || head.count == 0 || head.column + head.count > grid.columns)
      throw BadUpdate("names a tile that does not exist");
    Rect strip = grid.tile(head.column, int(head.row));
    if (size < size_t(head.count) * strip.height) throw BadUpdate("is cut short");
    int first = int(head.row) * grid.columns + head.column;
    // No rows for a tile that stays as it is.
    std::vector<Rows> olds(head.count);
    for (int j = 0; j < head.count; j++) {
      uint8_t any = 0;
      for (int i = 0; i < strip.height; i++) any |= codes[i * head.count + j];
      if (!any) continue;
      olds[j] = lodging.replace(picture, first + j);
      picture.changedAt[first + j] = picture.updates;
    }
    for (int i = 0; i < strip.height; i++) {
      int y = rowAt(strip, i, dy);
      if (!copied.empty()) std::memcpy(copied.data(), picture.at(0, y), copied.size());
      for (int j = 0; j < head.count; j++, codes++)
        if (olds[j].data && (*codes || olds[j].data != picture.rows().data))
          readSpan(*codes, strip.x + j * kTileWidth, y, olds[j], i > 0);
    }
    return codes;
  }
};

bool isMostlyPhotographs(const TileGrid& grid, Rows frame, const Changes& changes, const std::vector<int>& sample) {
  size_t photographic = std::count_if(sample.begin(), sample.end(), [&](int tile) {
    Rect rect = grid.tile(tile);
    size_t changed = 0;
    for (int y = rect.y; y < rect.bottom(); y++) changed += bitCount(changes.mask(rect.x / kTileWidth, y));
    return 4 * changed > 3 * rect.area() && lookAt(frame, rect, false).photographic;
  });
  return 3 * photographic > sample.size();
}

}  // namespace

std::optional<SpanEncoder> SpanEncoder::start(Picture& picture, Rows frame, int width, int height,
                                              const std::vector<Rect>& damage, bool photographsToo, int threads) {
  SpanEncoder encoder;
  bool resized = picture.resize(width, height);
  const TileGrid& grid = picture.grid();
  Changes changes(picture, frame, resized ? std::vector{grid.bounds} : damage, {});
  std::vector<int> damaged = changes.damagedTiles(), sample = compareSample(grid, changes, damaged);
  if (picture.unmoved <= kScrollMemory || picture.unmoved % kSearchEvery == 0)
    encoder.offset_ = vote(picture, frame, changes, sample, damaged.size(), {{0, 0}});
  bool moves = encoder.offset_ != Offset{};
  if (!photographsToo && !moves && isMostlyPhotographs(grid, frame, changes, sample)) return {};
  if (moves) picture.lastMove = encoder.offset_;
  // The first frame of a scroll that follows typing is searched.
  picture.unmoved = moves ? 0 : sample.size() < 2 ? 1 : picture.unmoved + 1;
  encoder.damaged_ = changes.damaged();
  // When little has changed, finding it is all the work, and that can be shared.
  if (kSparse * sample.size() < kSampleSize && threadsFor(damaged.size() * kTileWidth * kTileHeight, threads) > 1) {
    changes.compareAll(threads);
    for (int tile : damaged) encoder.damaged_[tile] = changes.any(tile);
  }
  encoder.stripsLeft_ = grid.rows;
  return encoder;
}

SpanEncoder::Piece SpanEncoder::next(Picture& picture, Rows frame, size_t mostBytes, size_t mostArea) {
  const TileGrid& grid = picture.grid();
  if (damaged_.size() != size_t(grid.count())) throw std::logic_error("a picture was resized in the middle of a frame");
  if (owedBytes_ > kMostOwedBytes) catchUp(picture);
  size_t spans = size_t(grid.columns) * kTileHeight;
  // Only the part that is written to becomes memory.
  Block words(mostBytes + spans * kSpanBytes + kUnpackSlack), masks(mostBytes + spans * sizeof(uint64_t));
  Writer writer{picture, frame, damaged_, offset_.first, offset_.second, words.data(), masks.data()};
  auto wordBytes = [&] { return size_t(writer.words - words.data()); };
  auto maskBytes = [&] { return size_t(writer.masks - masks.data()); };
  for (; stripsLeft_ > 0 && wordBytes() + maskBytes() <= mostBytes && writer.area <= mostArea; stripsLeft_--)
    writer.writeStrip(offset_.second >= 0 ? grid.rows - stripsLeft_ : stripsLeft_ - 1);
  if (writer.strips.empty()) return {};

  append(writer.strips, Trailer{offset_.first, offset_.second, uint32_t(wordBytes()), uint32_t(maskBytes())});
  Block block(wordBytes() + maskBytes() + writer.strips.size());
  std::copy(writer.strips.begin(), writer.strips.end(),
            std::copy(masks.data(), writer.masks, std::copy(words.data(), writer.words, block.data())));
  owed_.emplace_back(block.data(), block.data() + block.size);
  owedBytes_ += block.size;
  return {std::move(block), writer.area};
}

void SpanEncoder::catchUp(Picture& picture) {
  Lodging none;
  for (const std::vector<uint8_t>& piece : owed_) decodeSpans(picture, none, {piece.data(), piece.size()});
  owed_.clear();
  owedBytes_ = 0;
}

void decodeSpans(Picture& picture, Lodging& lodging, Span block) {
  Trailer trailer;
  if (block.size < sizeof trailer) throw BadUpdate("is cut short");
  const uint8_t* end = block.data + block.size - sizeof trailer;
  std::memcpy(&trailer, end, sizeof trailer);
  const Rect& bounds = picture.grid().bounds;
  if (uint64_t{trailer.wordBytes} + trailer.maskBytes > block.size - sizeof trailer || trailer.maskBytes % sizeof(uint64_t))
    throw BadUpdate("is cut short");
  if (trailer.dx < -bounds.width || trailer.dx > bounds.width || trailer.dy < -bounds.height || trailer.dy > bounds.height)
    throw BadUpdate("reaches outside its picture");
  const uint8_t *masks = block.data + trailer.wordBytes, *next = masks + trailer.maskBytes;
  Reader reader{picture, lodging, trailer.dx, trailer.dy, block.data, masks, masks, next, block.data + block.size};
  // The count bounds the work that a piece can ask for.
  for (int left = picture.grid().rows; next < end; left--) {
    StripHead head;
    if (size_t(end - next) < sizeof head) throw BadUpdate("is cut short");
    if (left == 0) throw BadUpdate("covers its picture too many times");
    std::memcpy(&head, next, sizeof head);
    next += sizeof head;
    next = reader.readStrip(head, next, end - next);
  }
  if (reader.words != reader.wordsEnd || reader.masks != reader.masksEnd) throw BadUpdate("has too many pixels");
}
