#include "pixels/picture.h"

#include <sys/mman.h>

#include <new>

bool Picture::resize(int width, int height) {
  Rect bounds{0, 0, width, height};
  if (bounds == grid_.bounds) return false;
  // Whole cache lines, so that the vector loads of this side of a comparison never straddle two.
  size_t stride = (size_t(width) + 15) / 16 * 16, size = stride * height * 4;
  // Huge pages spare a large picture thousands of page faults and TLB misses.
  constexpr size_t kHugePage = 2 << 20;
  void* memory = nullptr;
  if (posix_memalign(&memory, size >= 2 * kHugePage ? kHugePage : 64, size) != 0) throw std::bad_alloc();
  decltype(words_) words(static_cast<uint32_t*>(memory), std::free);
  if (size >= 2 * kHugePage) madvise(memory, size, MADV_HUGEPAGE);
  std::memset(memory, 0, size);

  Rect kept = bounds.within(grid_.bounds);
  copyRows({static_cast<uint8_t*>(memory), stride * 4}, rows(), size_t(kept.width) * 4, kept.height);
  words_ = std::move(words);
  stride_ = stride;
  grid_ = TileGrid(width, height);
  changedAt.assign(grid_.count(), updates);
  restless.assign(grid_.count(), 0);
  return true;
}

void Picture::fill(const Rect& rect, uint32_t word) {
  for (int y = rect.y; y < rect.bottom(); y++) std::fill_n(at(rect.x, y), rect.width, word);
}

void Picture::move(const Rect& rect, int dx, int dy) {
  for (int i = 0; i < rect.height; i++) {
    int y = dy >= 0 ? rect.y + i : rect.bottom() - 1 - i;
    // A size that is known here is copied without a call.
    if (rect.width == kTileWidth && dy != 0) std::memcpy(at(rect.x, y), at(rect.x + dx, y + dy), kTileWidth * 4);
    else std::memmove(at(rect.x, y), at(rect.x + dx, y + dy), size_t(rect.width) * 4);
  }
}
