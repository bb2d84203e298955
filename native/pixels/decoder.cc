#include "pixels/decoder.h"

#include <utility>

#include "common/parallel.h"
#include "pixels/photo.h"
#include "pixels/spans.h"

namespace {

void mark(Picture& picture, const Rect& rect) {
  picture.grid().touched(rect, [&](int tile) { picture.changedAt[tile] = picture.updates; });
}

// Where each stripe's planes start.
std::vector<size_t> placePlanes(const Update& update, const std::vector<Span>& blocks) {
  std::vector<size_t> firstPlane;
  size_t block = 1;
  for (const Stripe& stripe : update.stripes) {
    firstPlane.push_back(block);
    for (int plane = 0; plane < stripe.planes; plane++, block++)
      if (block >= blocks.size() || blocks[block].size != stripe.area()) throw BadUpdate("lacks a plane");
  }
  if (block != blocks.size()) throw BadUpdate("has a plane too many");
  return firstPlane;
}

void apply(Shared& shared, Picture& picture, Lodging& lodging, const Coded& coded, int threads) {
  const TileGrid& grid = picture.grid();
  Span in = coded.blocks[0];
  Update update = Update::read(in, grid);
  update.readPreviews(coded.previews, grid);
  std::vector<size_t> firstPlane = placePlanes(update, coded.blocks);

  for (const Move& move : std::exchange(update.moves, {})) {
    lodging.move(picture, move, threads);
    mark(picture, move.rect);
  }
  for (int tile : update.stashes) {
    lodging.willRead(picture, grid.tile(tile));
    shared.cache.stash(picture, grid.tile(tile));
  }
  update.written(grid, [&](const Rect& rect) {
    lodging.willWrite(picture, rect);
    mark(picture, rect);
  });
  for (const Fetch& fetch : update.fetches) shared.cache.fetch(fetch.slot, picture, grid.tile(fetch.tile));
  for (const Fill& fill : update.fills) picture.fill(fill.rect, fill.word);
  shared.palette.read(picture, update.literals, in);
  size_t photoArea = 0;
  for (const Stripe& stripe : update.stripes) photoArea += stripe.area();
  parallelFor(update.stripes.size(), threadsFor(photoArea, threads),
              [&](size_t i) { decodeStripe(picture, update.stripes[i], &coded.blocks[firstPlane[i]]); });
  parallelFor(update.previews.size(), threads, [&](size_t i) { decodePreview(picture, update.previews[i]); });
}

// For a picture that has memory of its own.
void copyOut(Picture& picture, const Target& target, int threads) {
  const TileGrid& grid = picture.grid();
  mark(picture, std::exchange(picture.hole, target.hole));
  mark(picture, target.hole);
  auto isOutdated = [&](int tile) { return picture.changedAt[tile] > target.since && !target.hole.contains(grid.tile(tile)); };
  size_t area = 0;
  for (int tile = 0; tile < grid.count(); tile++) area += isOutdated(tile) * kTileWidth * kTileHeight;
  parallelFor(grid.rows, threadsFor(area, threads), [&](size_t row) {
    grid.runs(int(row), isOutdated, [&](const Rect& run) {
      size_t bytes = std::min(size_t(run.right()) * 4, target.rowBytes) - size_t(run.x) * 4;
      copyRows(target.rows.from(run), picture.rows().from(run), bytes, run.height);
    });
  });
}

}  // namespace

void decode(Shared& shared, Picture& picture, Lodging& lodging, int width, int height, const Coded& coded,
            const Target& target, int threads) {
  picture.updates++;
  bool lodges = target.owner && target.hole.empty() && picture.hole.empty() && target.rowBytes % 4 == 0 &&
                (target.rows.stride | reinterpret_cast<uintptr_t>(target.rows.data)) % 4 == 0;
  if (!lodges) {
    lodging.finish(picture, threads);
    picture.resize(width, height);
  } else if (picture.rows().data != target.rows.data || !(picture.grid().bounds == Rect{0, 0, width, height})) {
    lodging.start(picture, target.rows, width, height, target.owner, target.since);
  }

  if (coded.spans && (coded.blocks.size() > 1 || coded.previews.size > 0)) throw BadUpdate("has a block too many");
  if (coded.spans && !coded.blocks.empty()) decodeSpans(picture, lodging, coded.blocks[0]);
  else if (!coded.blocks.empty()) apply(shared, picture, lodging, coded, threads);

  if (coded.more) return;
  if (lodges) lodging.finish(picture, threads);
  else if (target.rows.data) copyOut(picture, target, threads);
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

