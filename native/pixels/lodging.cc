#include "pixels/lodging.h"

#include <utility>

#include "common/parallel.h"

void Lodging::start(Picture& picture, Rows rows, int width, int height, std::shared_ptr<void> owner, uint64_t since) {
  finish(picture, 1);
  if (picture.grid().bounds == Rect{0, 0, width, height}) {
    former_ = picture.rows();
    owner_ = picture.owner();
    tiles_.resize(picture.grid().count());
    for (size_t tile = 0; tile < tiles_.size(); tile++) tiles_[tile] = picture.changedAt[tile] > since ? kOutdated : kCurrent;
  }
  picture.lodge(rows, width, height, std::move(owner));
}

void Lodging::finish(Picture& picture, int threads) {
  if (!owner_) return;
  const TileGrid& grid = picture.grid();
  size_t area = std::count(tiles_.begin(), tiles_.end(), kOutdated) * kTileWidth * kTileHeight;
  parallelFor(area > 0 ? grid.rows : 0, threadsFor(area, threads), [&](size_t row) {
    grid.runs(int(row), [&](int tile) { return tiles_[tile] == kOutdated; }, [&](const Rect& run) { update(picture, run); });
  });
  owner_.reset();
}

void Lodging::willRead(Picture& picture, const Rect& rect) {
  if (!owner_) return;
  picture.grid().touched(rect, [&](int tile) {
    if (tiles_[tile] != kOutdated) return;
    update(picture, picture.grid().tile(tile));
    tiles_[tile] = kCurrent;
  });
}

void Lodging::willWrite(Picture& picture, const Rect& rect) {
  if (!owner_) return;
  picture.grid().touched(rect, [&](int tile) {
    Rect whole = picture.grid().tile(tile);
    if (std::exchange(tiles_[tile], kWritten) == kOutdated && !rect.contains(whole)) update(picture, whole);
  });
}

void Lodging::move(Picture& picture, const Move& move, int threads) {
  const Rect &rect = move.rect, source = rect.shifted(move.dx, move.dy);
  bool isIntact = owner_ != nullptr;
  if (isIntact) picture.grid().touched(source, [&](int tile) { isIntact &= tiles_[tile] != kWritten; });
  if (!isIntact) willRead(picture, source);
  willWrite(picture, rect);
  if (!isIntact) return picture.move(rect, move.dx, move.dy);
  int parts = threadsFor(rect.area(), moversOf(threads));
  parallelFor(parts, parts, [&](size_t part) {
    int top = int(int64_t(part) * rect.height / parts), bottom = int(int64_t(part + 1) * rect.height / parts);
    Rect rows{rect.x, rect.y + top, rect.width, bottom - top};
    picture.copy(rows, former_.from(rows.shifted(move.dx, move.dy)));
  });
}

Rows Lodging::replace(const Picture& picture, int tile) {
  return owner_ && std::exchange(tiles_[tile], kWritten) == kOutdated ? former_ : picture.rows();
}
