#include "common/parallel.h"
#include "pixels/codec.h"
#include "pixels/photo.h"

void decode(Shared& shared, Picture& picture, int width, int height, const std::vector<Span>& blocks, int threads) {
  picture.updates++;
  picture.resize(width, height);
  if (blocks.empty()) return;
  const TileGrid& grid = picture.grid();
  Span in = blocks[0];
  Update update = Update::read(in, grid);

  std::vector<size_t> firstPlane;
  size_t block = 1, photoArea = 0;
  for (const Stripe& stripe : update.stripes) {
    firstPlane.push_back(block);
    photoArea += stripe.area();
    for (int plane = 0; plane < stripe.planes; plane++, block++)
      if (block >= blocks.size() || blocks[block].size != stripe.area()) throw BadUpdate("lacks a plane");
  }
  if (block != blocks.size()) throw BadUpdate("has a plane too many");

  for (const Move& move : update.moves) picture.move(move.rect, move.dx, move.dy);
  for (int tile : update.stashes) shared.cache.stash(picture, grid.tile(tile));
  for (const Fetch& fetch : update.fetches) shared.cache.fetch(fetch.slot, picture, grid.tile(fetch.tile));
  for (const Fill& fill : update.fills) picture.fill(fill.rect, fill.word);
  shared.palette.read(picture, update.literals, in);
  parallelFor(update.stripes.size(), threadsFor(photoArea, threads),
              [&](size_t i) { decodeStripe(picture, update.stripes[i], &blocks[firstPlane[i]]); });

  update.written(grid, [&](const Rect& rect) {
    grid.touched(rect, [&](int tile) { picture.changedAt[tile] = picture.updates; });
  });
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

void copyChanged(const Picture& picture, uint64_t since, Rows target, size_t rowBytes, int threads) {
  auto changed = [&](uint64_t update) { return update > since; };
  size_t area = std::count_if(picture.changedAt.begin(), picture.changedAt.end(), changed) * kTileWidth * kTileHeight;
  parallelFor(picture.grid().rows, threadsFor(area, threads), [&](size_t row) {
    picture.grid().runs(
        int(row), [&](int tile) { return changed(picture.changedAt[tile]); },
        [&](const Rect& run) {
          size_t bytes = std::min(size_t(run.right()) * 4, rowBytes) - size_t(run.x) * 4;
          copyRows(target.from(run), picture.rows().from(run), bytes, run.height);
        });
  });
}
