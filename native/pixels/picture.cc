#include "pixels/picture.h"

#include <sys/mman.h>

#include <new>

namespace {

constexpr size_t kHugePage = 2 << 20;

// Zeros. A large picture has a mapping to itself, which goes back to the system with it.
std::shared_ptr<void> allocate(size_t size) {
  if (size < kHugePage / 8) {
    void* memory = nullptr;
    if (posix_memalign(&memory, 64, size) != 0) throw std::bad_alloc();
    return {std::memset(memory, 0, size), std::free};
  }
  // Huge pages spare it thousands of page faults and TLB misses, and start at a multiple of their size.
  size_t slack = size >= 2 * kHugePage ? kHugePage : 0;
  void* mapped = mmap(nullptr, size + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  void* memory = static_cast<uint8_t*>(mapped) + (slack ? -reinterpret_cast<uintptr_t>(mapped) % slack : 0);
  if (slack) madvise(memory, size, MADV_HUGEPAGE);
  return {memory, [=](void*) { munmap(mapped, size + slack); }};
}

}  // namespace

bool Picture::resize(int width, int height) {
  Rect bounds{0, 0, width, height};
  bool isNew = !(bounds == grid_.bounds);
  if (room_.contains(bounds) && 2 * room_.area() <= 3 * bounds.area()) {
    if (isNew) setSize(rows_, bounds, false);
    return isNew;
  }
  if (!isNew && !room_.empty()) return false;
  // A window that has been resized once is likely to be resized again at its next frame.
  Rect room = isNew && !room_.empty() ? Rect{0, 0, width + width / 16, height + height / 16} : bounds;
  // Whole cache lines, so that the vector loads of this side of a comparison never straddle two.
  size_t stride = (size_t(room.width) + 15) / 16 * 64;
  std::shared_ptr<void> memory = allocate(stride * room.height);
  setSize({static_cast<uint8_t*>(memory.get()), stride}, bounds, true);
  owner_ = std::move(memory);
  room_ = room;
  return isNew;
}

void Picture::lodge(Rows rows, int width, int height, std::shared_ptr<void> owner) {
  Rect bounds{0, 0, width, height};
  if (bounds == grid_.bounds) rows_ = rows;
  else setSize(rows, bounds, false);
  owner_ = std::move(owner);
  room_ = {};
}

void Picture::setSize(Rows rows, const Rect& bounds, bool isClear) {
  Rect kept = bounds.within(grid_.bounds);
  if (rows.data != rows_.data) copyRows(rows, rows_, size_t(kept.width) * 4, kept.height);
  rows_ = rows;
  if (!isClear) {
    fill({kept.width, 0, bounds.width - kept.width, kept.height}, 0);
    fill({0, kept.height, bounds.width, bounds.height - kept.height}, 0);
  }
  if (bounds == grid_.bounds) return;
  grid_ = TileGrid(bounds.width, bounds.height);
  changedAt.assign(grid_.count(), updates);
  restless.assign(grid_.count(), 0);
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
