// Each stage explains some of a frame's changes, applies them to the picture just as the decoder
// will, and leaves the rest to the next: moves, the cache, fills, and at last the pixels themselves.
#include <utility>

#include "common/clock.h"
#include "common/parallel.h"
#include "pixels/bands.h"
#include "pixels/encoder.h"
#include "pixels/look.h"
#include "pixels/photo.h"
#include "pixels/preview/selection.h"
#include "pixels/scroll.h"
#include "pixels/simd/kernels.h"

namespace {

// Smaller changes are left to the compressor's history, which holds them for less.
constexpr size_t kFewestTilesToCache = 16;
// A tile that was new this often in a row, with no pause, is film: caching it would evict pages.
constexpr uint8_t kRestless = 3;
constexpr double kPauseMs = 400;
// So few tiles beside video are not worth a search for moves.
constexpr size_t kMostCrumbs = 96;
// One zstd block a plane.
constexpr size_t kStripeArea = 128 * 1024;

Block blockOf(const std::vector<uint8_t>& head, const std::vector<uint8_t>& tail = {}) {
  Block block(head.size() + tail.size());
  std::copy(tail.begin(), tail.end(), std::copy(head.begin(), head.end(), block.data()));
  return block;
}

std::vector<Block> blocksOf(const Update& update, const std::vector<uint8_t>& pixels, std::vector<std::vector<Block>> planes) {
  std::vector<uint8_t> operations;
  update.write(operations);
  std::vector<Block> blocks;
  blocks.push_back(blockOf(operations, pixels));
  for (std::vector<Block>& stripe : planes)
    for (Block& plane : stripe) blocks.push_back(std::move(plane));
  return blocks;
}

// For each row of a part of a tile, the words that are not `colour`.
void diffFromColour(Rows rows, const Rect& part, uint32_t colour, uint64_t* masks) {
  uint32_t blank[kTileWidth];
  std::fill_n(blank, kTileWidth, colour);
  diffRows({rows.at(part.x, part.y), rows.stride}, {reinterpret_cast<uint8_t*>(blank), 0}, part.width, part.height, masks);
}

// Completes an update with as much of `unsent` as the portion allows.
Encoded fillUp(Shared& shared, const Picture& picture, Update& update, Unsent& unsent, const Portion& portion,
               bool mustProgress, int threads) {
  Encoded encoded;
  std::vector<uint8_t> pixels;
  encoded.literalCost = shared.palette.write(picture, unsent.literals, portion.literalCost, update.literals, pixels);
  for (const Rect& rect : update.literals) encoded.literalArea += rect.area();
  encoded.ordered = !update.literals.empty() || !update.stashes.empty() || !update.fetches.empty();
  mustProgress &= update.literals.empty();
  // A byte of JPEG counts as a word.
  auto fits = [&](size_t area) { return std::exchange(mustProgress, false) || encoded.photoArea + area <= portion.photoArea; };
  while (unsent.literals.empty() && !unsent.stripes.empty() && fits(unsent.stripes.front().area())) {
    encoded.photoArea += update.stripes.emplace_back(std::move(unsent.stripes.front())).area();
    unsent.stripes.pop_front();
  }
  if (unsent.literals.empty() && unsent.stripes.empty() && fits(unsent.previews.size))
    encoded.previews = std::exchange(unsent.previews, {});

  std::vector<std::vector<Block>> planes(update.stripes.size());
  parallelFor(planes.size(), threads, [&](size_t i) { planes[i] = encodeStripe(picture, update.stripes[i]); });
  update.written(picture.grid(), [&](const Rect& rect) { encoded.area += rect.area(); });
  for (const Move& move : update.moves) encoded.moved += move.rect.area();
  if (encoded.area > 0 || encoded.ordered || encoded.previews.size > 0)
    encoded.blocks = blocksOf(update, pixels, std::move(planes));
  return encoded;
}

struct Encoder {
  Shared& shared;
  Picture& picture;
  Rows frame;
  Changes& changes;
  int threads;
  const Previewing& previewing;
  const TileGrid& grid = picture.grid();
  InexactMask* const inexact = previewing.inexact;
  PreviewPlan plan = previewing.plan;
  Update update{};
  Selection previewed{};

  bool isPlain(Rows rows, const Rect& tile) const {
    return sameRows(rows.from(tile), rows.from(tile.shifted(1, 0)), tile.width - 1, 1) &&
           sameRows(rows.from(tile), rows.from(tile.shifted(0, 1)), tile.width, tile.height - 1);
  }

  // Saves the tiles that are about to be overwritten, and brings back those that were seen before.
  void useCache() {
    std::vector<uint8_t> moved(grid.count());
    for (const Move& move : update.moves) grid.touched(move.rect, [&](int tile) { moved[tile] = true; });
    std::vector<int> tiles = changes.tiles();
    if (tiles.size() < kFewestTilesToCache) return;
    for (int tile : tiles) {
      Rect rect = grid.tile(tile);
      if (moved[tile] || picture.restless[tile] >= kRestless || isPlain(picture.rows(), rect)) continue;
      // The decoder's cache would get other words than ours.
      if (inexact && inexact->any(tile)) continue;
      Rows old = picture.rows().from(rect);
      uint64_t hash = TileCache::hash(old, rect.width, rect.height);
      if (shared.cache.find(hash, old, rect.width, rect.height) >= 0) continue;
      shared.cache.index(shared.cache.stash(picture, rect), hash);
      update.stashes.push_back(tile);
    }
    // Film is only sampled, which is enough to notice when a known page returns.
    bool hit = false;
    for (int tile : tiles) {
      Rect rect = grid.tile(tile);
      if ((picture.restless[tile] > kRestless && !hit && tile % 8) || isPlain(frame, rect)) continue;
      int slot = shared.cache.find(TileCache::hash(frame.from(rect), rect.width, rect.height), frame.from(rect),
                                   rect.width, rect.height);
      hit = slot >= 0;
      if (!hit) continue;
      shared.cache.fetch(slot, picture, rect);
      update.fetches.push_back({tile, slot});
      changes.clear(tile);
      if (inexact) inexact->clear(rect);
    }
  }

  // Paints part of a tile in its background colour if that leaves less to send. What is left is then
  // just the new foreground, whose lines can be told apart.
  bool tryFill(int tile, const Rect& part, uint32_t background) {
    uint64_t foreground[kTileHeight];
    diffFromColour(frame, part, background, foreground);
    int saved = 0;
    for (int y = 0; y < part.height; y++) saved += bitCount(changes.mask(part.x / kTileWidth, part.y + y)) - bitCount(foreground[y]);
    if (saved < 0) return false;
    picture.fill(part, background);
    changes.set(tile, part.y, part.height, foreground);
    return true;
  }

  // Fills interface tiles, and returns which tiles are photographic.
  std::vector<uint8_t> sortTiles() {
    std::vector<uint8_t> photographic(grid.count());
    std::vector<std::vector<Fill>> fills(grid.rows);
    size_t dirty = changes.tiles().size();
    // What a preview leaves of a tile is a margin, which is neither.
    std::vector<uint8_t> margin(grid.count());
    for (const Rect& rect : previewed.rects) grid.touched(rect, [&](int tile) { margin[tile] = true; });
    parallelFor(grid.rows, threadsFor(dirty * kTileWidth * kTileHeight, threads), [&](size_t row) {
      int first = int(row) * grid.columns;
      Rect strip;
      for (int tile = first; tile < first + grid.columns; tile++)
        if (changes.any(tile)) strip = strip.around(changes.box(tile));
      for (int tile = first; tile < first + grid.columns; tile++) {
        if (!changes.any(tile) || margin[tile]) continue;
        Rect whole = grid.tile(tile), part{whole.x, strip.y, whole.width, strip.height};
        Look look = lookAt(frame, part, picture.restless[tile] >= kRestless);
        if (look.photographic && changes.box(tile).area() * 2 >= whole.area()) photographic[tile] = true;
        else if (dirty >= 4 && tryFill(tile, part, look.background)) fills[row].push_back({part, look.background});
      }
    });
    Joiner<Fill> joiner(update.fills, [](const Fill& a, const Fill& b) { return a.word == b.word; });
    for (const std::vector<Fill>& row : fills) {
      for (const Fill& fill : row) joiner.add(fill);
      joiner.endRow();
    }
    return photographic;
  }

  void planStripes(const std::vector<uint8_t>& photographic) {
    size_t area = kStripeArea;
    for (int row = 0; row < grid.rows; row++) {
      grid.runs(
          row, [&](int tile) { return photographic[tile]; },
          [&](const Rect& run) {
            if (area + run.area() > kStripeArea) {
              update.stripes.emplace_back();
              area = 0;
            }
            area += run.area();
            grid.touched(run, [&](int tile) { changes.clear(tile); });
            std::vector<Rect>& rects = update.stripes.back().rects;
            auto above = std::find_if(rects.begin(), rects.end(), [&](const Rect& rect) {
              return rect.x == run.x && rect.width == run.width && rect.bottom() == run.y;
            });
            if (above == rects.end()) rects.push_back(run);
            else above->height += run.height;
          });
    }
  }

  // The decoder paints the previews last.
  Block makePreviews() {
    for (const Fill& fill : update.fills) inexact->clear(fill.rect);
    for (const Rect& rect : update.literals) inexact->clear(rect);
    for (const Stripe& stripe : update.stripes)
      for (const Rect& rect : stripe.rects) inexact->clear(rect);
    for (const Rect& rect : previewed.rects) {
      picture.copy(rect, frame.from(rect));
      inexact->mark(rect);
    }
    update.previews = encodePreviews(picture, previewed.rects, previewed.alpha, plan, threads);
    std::vector<uint8_t> bytes;
    update.writePreviews(bytes);
    return blockOf(bytes);
  }

  Encoded finish(const Rect& hole, const Portion& portion, Unsent& unsent) {
    std::vector<int> fresh = changes.tiles();
    if (!update.moves.empty()) plan.exactBytes *= plan.scrollShare, plan.previewBytes *= plan.scrollShare;
    if (inexact && !inexact->hasVideo()) previewed = selectPreviews(frame, grid, changes, *inexact, plan, hole, threads);
    planStripes(sortTiles());
    std::vector<uint8_t> restless(grid.count());
    for (int tile : fresh) restless[tile] = uint8_t(std::min(picture.restless[tile] + 1, 255));
    picture.restless = std::move(restless);

    Rect area;
    for (int tile : changes.tiles()) area = area.around(grid.tile(tile));
    update.literals = cutIntoBands(changes, area);
    // Pixels are copied first and coded from the copy, which the app cannot change.
    for (const Rect& rect : update.literals) picture.copy(rect, frame.from(rect));
    parallelFor(update.stripes.size(), threads, [&](size_t i) {
      for (const Rect& rect : update.stripes[i].rects) picture.copy(rect, frame.from(rect));
    });
    if (inexact) unsent.previews = makePreviews();
    unsent.literals.assign(update.literals.begin(), update.literals.end());
    unsent.stripes.assign(update.stripes.begin(), update.stripes.end());
    update.literals.clear();
    update.stripes.clear();
    Encoded encoded = fillUp(shared, picture, update, unsent, portion, false, threads);
    encoded.previewedBytes = previewed.exactBytes;
    return encoded;
  }
};

}  // namespace

Encoded encode(Shared& shared, Picture& picture, Rows frame, int width, int height, const std::vector<Rect>& damage,
               const Rect& hole, int threads, const Previewing& previewing, const Portion& portion, Unsent& unsent) {
  bool resized = picture.resize(width, height);
  const TileGrid& grid = picture.grid();
  if (nowMs() - picture.updatedMs > kPauseMs) picture.restless.assign(grid.count(), 0);
  picture.updatedMs = nowMs();

  Changes changes(picture, frame, resized ? std::vector{grid.bounds} : damage, hole);
  Encoder encoder{shared, picture, frame, changes, threads, previewing};
  bool isCrumbs = previewing.inexact && previewing.inexact->hasVideo() && changes.damagedTiles().size() < kMostCrumbs;
  if (isCrumbs) changes.compareAll(1);
  else compareAndMove(picture, frame, changes, encoder.update.moves, threads);
  if (previewing.inexact) {
    previewing.inexact->resize(grid);
    for (const Move& move : encoder.update.moves) previewing.inexact->move(move);
  }
  encoder.useCache();
  return encoder.finish(hole, portion, unsent);
}

Encoded encodePiece(Shared& shared, const Picture& picture, Unsent& unsent, const Portion& portion, int threads) {
  Update update;
  return fillUp(shared, picture, update, unsent, portion, true, threads);
}

// Photographs are sent as they are. The rest is coded as a frame would be that differs from the picture in just those
// words, which lets text be cut into lines.
Encoded encodeExactly(Shared& shared, const Picture& picture, InexactMask& inexact, const std::vector<Rect>& rects) {
  if (rects.empty()) return {};
  const TileGrid& grid = picture.grid();
  Changes changes(picture, picture.rows(), {}, {});
  Update update;
  Stripe stripe;
  Joiner<Fill> fills(update.fills, [](const Fill& a, const Fill& b) { return a.word == b.word; });
  Rect around;
  for (const Rect& rect : rects) {
    grid.touched(rect, [&](int tile) {
      Rect whole = grid.tile(tile);
      Look look = lookAt(picture.rows(), whole, false);
      if (look.photographic) return appendJoined(stripe.rects, rect.within(whole));
      uint64_t foreground[kTileHeight];
      diffFromColour(picture.rows(), whole, look.background, foreground);
      changes.set(tile, whole.y, whole.height, foreground);
      fills.add({whole, look.background});
      around = around.around(whole);
    });
    inexact.clear(rect);
  }
  std::vector<Rect> literals = cutIntoBands(changes, around);
  Unsent unsent{{literals.begin(), literals.end()}, {}, {}};
  if (!stripe.rects.empty()) unsent.stripes.push_back(std::move(stripe));
  return fillUp(shared, picture, update, unsent, {}, false, 1);
}
