// Usage: tiles FIRST_SEED COUNT
// Feeds the tile decoder damaged forms of real updates. It is built with AddressSanitizer and UBSan,
// and every buffer is exactly as large as it says, so any stray access ends the run.
#include <cstdio>
#include <random>

#include "pixels/codec.h"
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
    int kind = below(5), shift = below(2) ? below(20) : below(40) * width;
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

void damage(Blocks& blocks, bool inLast) {
  if (blocks.empty() || below(20) == 0) blocks.emplace_back(below(40), uint8_t(generator()));
  std::vector<uint8_t>& block = blocks[inLast ? blocks.size() - 1 : below(4) ? 0 : below(blocks.size())];
  // The lists of operations are at the front.
  size_t at = below(std::min<size_t>(block.size(), below(3) ? (inLast ? 700 : 60) : SIZE_MAX) + 1);
  int kind = below(8);
  if (kind == 0) block.resize(at);
  else if (kind == 1) block.insert(block.begin() + at, 1 + below(5), below(2) ? 0xff : uint8_t(generator()));
  else if (kind == 2) blocks.pop_back();
  else if (at == block.size()) return;
  else if (kind == 3) block.erase(block.begin() + at);
  else block[at] = below(2) ? uint8_t(generator()) : uint8_t(block[at] + below(5) - 2);
}

struct Receiver {
  Shared shared;
  Picture picture;

  bool take(const Blocks& blocks, Frame& target, const Rect& hole, bool previews = false) {
    // Copies have no spare capacity.
    Blocks exact(blocks);
    std::vector<Span> spans;
    for (const auto& block : exact) spans.push_back({block.data(), block.size()});
    Span last{};
    if (previews && !spans.empty()) last = spans.back(), spans.pop_back();
    try {
      decode(shared, picture, target.width, target.height, spans, {target.rows(), size_t(target.width) * 4, 0, hole}, 1 + below(4), last);
      return true;
    } catch (const BadUpdate&) {
      return false;
    }
  }
};

Blocks blocksOf(const Encoded& encoded) {
  Blocks blocks;
  for (const Block& block : encoded.blocks) blocks.emplace_back(block.data(), block.data() + block.size);
  if (encoded.previews.size > 0) blocks.emplace_back(encoded.previews.data(), encoded.previews.data() + encoded.previews.size);
  return blocks;
}

// Returns how many damaged updates were refused, or -1 if a good one did not arrive exactly.
int round(unsigned seed) {
  generator.seed(seed);
  bool large = below(8) == 0;
  Frame frame{1 + below(large ? 1400 : 300), 1 + below(large ? 500 : 120)}, target = frame, earlier = frame;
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
    Encoded encoded = encode(shared, picture, frame.rows(), frame.width, frame.height, {{0, 0, frame.width, frame.height}}, {}, 4, previewing);
    Blocks blocks = blocksOf(encoded);
    bool previews = encoded.previews.size > 0;
    if (!honest.take(blocks, target, {}, previews)) return -1;
    if (previewing.inexact && (step == 7 || below(3) == 0))
      honest.take(blocksOf(encodeExactly(picture, inexact, inexact.choose(SIZE_MAX, 0, {}))), target, {});
    if (inexact.count() == 0 && target.words != frame.words) return -1;
    for (int attempt = 0; attempt < (large ? 4 : 24); attempt++) {
      Blocks damaged = blocks;
      for (int count = 1 + below(3); count > 0; count--) damage(damaged, previews && below(4));
      Frame other = below(10) ? target : Frame{1 + below(300), 1 + below(120)};
      refused += !victim.take(damaged, other, below(4) ? Rect{} : frame.part(), previews);
    }
    victim.take(blocks, target, {}, previews);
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
