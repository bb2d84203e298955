#include <utility>

#include "common/parallel.h"
#include "pixels/codec.h"
#include "pixels/photo.h"

namespace {

// Copies tiles to the target while they are still in the processor's cache, and the rest at the end.
struct Output {
  Picture& picture;
  const Target& target;
  int threads;
  const TileGrid& grid = picture.grid();
  std::vector<uint8_t> done = std::vector<uint8_t>(grid.count());

  void copy(const Rect& rect) const {
    if (!target.rows.data) return;
    size_t bytes = std::min(size_t(rect.right()) * 4, target.rowBytes) - size_t(rect.x) * 4;
    copyRows(target.rows.from(rect), picture.rows().from(rect), bytes, rect.height);
  }

  void mark(const Rect& rect, bool copied) {
    grid.touched(rect, [&](int tile) {
      picture.changedAt[tile] = picture.updates;
      done[tile] = copied && rect.contains(grid.tile(tile));
    });
  }

  void move(const Move& move) {
    const Rect& rect = move.rect;
    for (int i = 0; i < rect.height; i++) {
      Rect row{rect.x, move.dy >= 0 ? rect.y + i : rect.bottom() - 1 - i, rect.width, 1};
      picture.move(row, move.dx, move.dy);
      copy(row);
    }
    mark(rect, true);
  }

  // Vertical moves stay in their columns, so each thread can do all of them in some columns of tiles.
  void moveAll(const std::vector<Move>& moves) {
    Rect area;
    bool vertical = true;
    for (const Move& each : moves) area = area.around(each.rect), vertical &= each.dx == 0;
    int first = area.x / kTileWidth, columns = (area.right() + kTileWidth - 1) / kTileWidth - first;
    int parts = vertical ? std::clamp(threadsFor(area.area(), moversOf(threads)), 1, std::max(columns / 4, 1)) : 1;
    parallelFor(parts, parts, [&](size_t part) {
      int left = first + int(part) * columns / parts, right = first + int(part + 1) * columns / parts;
      for (const Move& each : moves) {
        Rect rect = each.rect.within({left * kTileWidth, 0, (right - left) * kTileWidth, grid.bounds.height});
        if (!rect.empty()) move({rect, each.dx, each.dy});
      }
    });
  }

  void finish() {
    mark(std::exchange(picture.hole, target.hole), false);
    mark(target.hole, true);
    auto stale = [&](int tile) { return picture.changedAt[tile] > target.since && !done[tile]; };
    size_t area = 0;
    for (int tile = 0; tile < grid.count(); tile++) area += stale(tile) * kTileWidth * kTileHeight;
    parallelFor(grid.rows, threadsFor(area, threads),
                [&](size_t row) { grid.runs(int(row), stale, [&](const Rect& run) { copy(run); }); });
  }
};

}  // namespace

void decode(Shared& shared, Picture& picture, int width, int height, const std::vector<Span>& blocks,
            const Target& target, int threads, Span previews) {
  picture.updates++;
  picture.resize(width, height);
  Output output{picture, target, threads};
  if (blocks.empty()) return output.finish();
  const TileGrid& grid = picture.grid();
  Span in = blocks[0];
  Update update = Update::read(in, grid);
  update.readPreviews(previews, grid);

  std::vector<size_t> firstPlane;
  size_t block = 1, photoArea = 0;
  for (const Stripe& stripe : update.stripes) {
    firstPlane.push_back(block);
    photoArea += stripe.area();
    for (int plane = 0; plane < stripe.planes; plane++, block++)
      if (block >= blocks.size() || blocks[block].size != stripe.area()) throw BadUpdate("lacks a plane");
  }
  if (block != blocks.size()) throw BadUpdate("has a plane too many");

  output.moveAll(std::exchange(update.moves, {}));
  for (int tile : update.stashes) shared.cache.stash(picture, grid.tile(tile));
  for (const Fetch& fetch : update.fetches) shared.cache.fetch(fetch.slot, picture, grid.tile(fetch.tile));
  for (const Fill& fill : update.fills) picture.fill(fill.rect, fill.word);
  shared.palette.read(picture, update.literals, in);
  parallelFor(update.stripes.size(), threadsFor(photoArea, threads),
              [&](size_t i) { decodeStripe(picture, update.stripes[i], &blocks[firstPlane[i]]); });
  parallelFor(update.previews.size(), threads, [&](size_t i) { decodePreview(picture, update.previews[i]); });

  update.written(grid, [&](const Rect& rect) { output.mark(rect, false); });
  output.finish();
}

std::vector<Rect> changedSince(const Picture& picture, uint64_t since) {
  std::vector<Fill> runs;
  Joiner<Fill> joiner(runs, [](const Fill&, const Fill&) { return true; });
  for (int row = 0; row < picture.grid().rows; row++) {
    picture.grid().runs(
        row, [&](int tile) { return picture.changedAt[tile] > since; }, [&](const Rect& run) { joiner.add({run, 0}); });
    joiner.endRow();
  }
  std::vector<Rect> rects;
  for (const Fill& run : runs) rects.push_back(run.rect);
  return rects;
}

