// Usage: tiles FIRST_SEED COUNT
// Feeds the tile decoder damaged forms of real updates. It is built with AddressSanitizer and UBSan,
// and every buffer is exactly as large as it says, so any stray access ends the run.
#include <cstdio>
#include <random>

#include "pixels/decoder.h"
#include "pixels/spans.h"
#include "pixels/survey.h"

namespace {

std::mt19937 generator;
int below(size_t limit) { return int(generator() % limit); }

struct Frame {
  int width, height;
  std::vector<uint32_t> words = std::vector<uint32_t>(size_t(width) * height);

  Rows rows() { return {reinterpret_cast<uint8_t*>(words.data()), size_t(width) * 4}; }
  Rect part() const {
    int x = below(width), y = below(height);
    return below(3) ? Rect{x, y, 1 + below(width - x), 1 + below(height - y)} : Rect{0, 0, width, height};
  }
  void change() {
    Rect rect = part();
    std::vector<uint32_t> old = words;
    int kind = below(5), shift = below(2) * below(20) + below(2) * below(40) * width;
    uint32_t colour = generator();
    for (int y = rect.y; y < rect.bottom(); y++) {
      for (int x = rect.x; x < rect.right(); x++) {
        size_t at = size_t(y) * width + x;
        uint32_t choices[] = {colour, uint32_t(generator()), ((x + y) / 2 % 250) * 0x010101 + (uint32_t(generator()) & 0x030303),
                              y % 14 < 10 && below(3) == 0 ? below(9) * 0x1f1f1fu : ~0u, old[(at + shift) % old.size()]};
        words[at] = choices[kind];
      }
    }
  }
};

using Blocks = std::vector<std::vector<uint8_t>>;

void damage(Blocks& blocks, bool inLast, bool spans) {
  if (blocks.empty() || below(20) == 0) blocks.emplace_back(below(40), uint8_t(generator()));
  std::vector<uint8_t>& block = blocks[inLast ? blocks.size() - 1 : below(4) ? 0 : below(blocks.size())];
  // The lists of operations are at the front.
  size_t at = below(std::min<size_t>(block.size(), below(3) ? (inLast ? 700 : 60) : SIZE_MAX) + 1);
  // Those of spans are at the back.
  if (spans) at = block.size() - at;
  int kind = below(8);
  if (kind == 0) block.resize(at);
  else if (kind == 1) block.insert(block.begin() + at, 1 + below(5), below(2) ? 0xff : uint8_t(generator()));
  else if (kind == 2) blocks.pop_back();
  else if (at == block.size()) return;
  else if (kind == 3) block.erase(block.begin() + at);
  else block[at] = below(2) ? uint8_t(generator()) : uint8_t(block[at] + below(5) - 2);
}

struct Piece {
  Blocks blocks;
  bool previews = false, spans = false, more = false;
};

// It shows its frames in two buffers by turns, and its picture often lives in them.
struct Receiver {
  Shared shared;
  Picture picture;
  Lodging lodging;
  std::shared_ptr<Frame> buffers[2];
  uint64_t since[2]{};
  int turn = 0;

  const Frame& shown() const { return *buffers[turn ^ 1]; }

  bool take(const Piece& piece, int width, int height, const Rect& hole) {
    if (!buffers[turn] || buffers[turn]->width != width || buffers[turn]->height != height)
      for (int i : {0, 1}) buffers[i] = std::make_shared<Frame>(Frame{width, height}), since[i] = 0;
    // Copies have no spare capacity.
    Blocks exact(piece.blocks);
    Coded coded{{}, {}, piece.spans, piece.more};
    for (const auto& block : exact) coded.blocks.push_back({block.data(), block.size()});
    if (piece.previews && !coded.blocks.empty()) coded.previews = coded.blocks.back(), coded.blocks.pop_back();
    Target target{buffers[turn]->rows(), size_t(width) * 4, since[turn], hole, below(5) ? buffers[turn] : nullptr};
    try {
      decode(shared, picture, lodging, width, height, coded, target, 1 + below(4));
    } catch (const BadUpdate&) {
      return false;
    }
    if (!piece.more) since[turn] = picture.updates, turn ^= 1;
    return true;
  }
};

Piece pieceOf(const Encoded& encoded, bool more = false) {
  Blocks blocks;
  for (const Block& block : encoded.blocks) blocks.emplace_back(block.data(), block.data() + block.size);
  if (encoded.previews.size > 0) blocks.emplace_back(encoded.previews.data(), encoded.previews.data() + encoded.previews.size);
  return {blocks, encoded.previews.size > 0, false, more};
}

std::vector<Piece> inSpans(Picture& picture, Frame& frame) {
  std::vector<Piece> pieces;
  auto encoder = SpanEncoder::start(picture, frame.rows(), frame.width, frame.height, {{0, 0, frame.width, frame.height}}, true, 2);
  while (!encoder->isDone()) {
    Block block = encoder->next(picture, frame.rows(), below(40000), SIZE_MAX).block;
    pieces.push_back({Blocks(block.size > 0, {block.data(), block.data() + block.size}), false, true, !encoder->isDone()});
  }
  encoder->catchUp(picture);
  return pieces;
}

std::vector<Piece> inUpdates(Shared& shared, Picture& picture, Frame& frame, const Previewing& previewing) {
  Portion portion = below(2) ? Portion{} : Portion{size_t(2000 + below(20000)), size_t(below(20000))};
  Unsent unsent;
  Encoded first = encode(shared, picture, frame.rows(), frame.width, frame.height, {{0, 0, frame.width, frame.height}}, {}, 4,
                         previewing, portion, unsent);
  std::vector<Piece> pieces{pieceOf(first, !unsent.empty())};
  while (!unsent.empty()) {
    Encoded next = encodePiece(shared, picture, unsent, portion, 2);
    pieces.push_back(pieceOf(next, !unsent.empty()));
  }
  return pieces;
}

// Returns how many damaged updates were refused, or -1 if a good one did not arrive exactly.
int round(unsigned seed) {
  generator.seed(seed);
  bool large = below(8) == 0;
  Frame frame{1 + below(large ? 1400 : 300), 1 + below(large ? 500 : 120)}, earlier = frame;
  Shared shared;
  Picture picture;
  Receiver honest, victim;
  InexactMask inexact;
  Previewing previewing = below(2) ? Previewing{&inexact, {0, double(below(20000)), 30, true}} : Previewing{};
  int refused = 0;
  for (int step = 0; step < 8; step++) {
    if (below(4) == 0) std::swap(frame, earlier);
    else frame.change();
    Changes changes(picture, frame.rows(), {frame.part()}, {});
    if (step > 0) survey(picture, frame.rows(), changes, false, 1);
    bool spans = inexact.count() == 0 && below(3) == 0;
    std::vector<Piece> pieces = spans ? inSpans(picture, frame) : inUpdates(shared, picture, frame, previewing);
    for (const Piece& piece : pieces)
      if (!honest.take(piece, frame.width, frame.height, {})) return -1;
    if (inexact.count() > 0 && (step == 7 || below(3) == 0))
      honest.take(pieceOf(encodeExactly(shared, picture, inexact, inexact.choose(SIZE_MAX, 0, {}))), frame.width, frame.height, {});
    if (inexact.count() == 0 && honest.shown().words != frame.words) return -1;
    for (int attempt = 0; attempt < (large ? 4 : 24); attempt++) {
      Piece damaged = pieces[below(pieces.size())];
      for (int count = 1 + below(3); count > 0; count--) damage(damaged.blocks, damaged.previews && below(4), spans);
      bool resized = below(10) == 0;
      refused += !victim.take(damaged, resized ? 1 + below(300) : frame.width, resized ? 1 + below(120) : frame.height,
                              below(4) ? Rect{} : frame.part());
    }
    for (const Piece& piece : pieces) victim.take(piece, frame.width, frame.height, {});
  }
  return refused;
}

}  // namespace

int main(int count, char** args) {
  if (count != 3) return 2;
  long refused = 0;
  for (unsigned seed = atoi(args[1]), end = seed + atoi(args[2]); seed < end; seed++) {
    fprintf(stderr, "\rseed %u ", seed);
    int result = round(seed);
    if (result < 0) return fprintf(stderr, "did not arrive exactly\n"), 1;
    refused += result;
  }
  printf("%ld\n", refused);
}
