#include "pixels/survey.h"

#include "common/parallel.h"
#include "pixels/look.h"
#include "pixels/scroll.h"

namespace {

// Around the photographic tiles of the region of changed ones that has the most.
Rect largestRegion(const TileGrid& grid, const Changes& changes, const std::vector<uint8_t>& photographic) {
  std::vector<uint8_t> seen(grid.count());
  Rect best;
  size_t most = 0;
  for (int start = 0; start < grid.count(); start++) {
    if (seen[start] || !photographic[start]) continue;
    Rect around;
    size_t count = 0;
    seen[start] = true;
    for (std::vector<int> open{start}; !open.empty();) {
      int tile = open.back();
      open.pop_back();
      Rect rect = grid.tile(tile);
      if (photographic[tile]) around = around.around(rect), count++;
      grid.touched({rect.x - 1, rect.y - 1, rect.width + 2, rect.height + 2}, [&](int next) {
        if (!seen[next] && changes.any(next)) open.push_back(next), seen[next] = true;
      });
    }
    // A few stray tiles must not stretch a region over a whole page.
    if (count > most && count * kTileWidth * kTileHeight * 5 >= around.area()) best = around, most = count;
  }
  return best;
}

}  // namespace

Survey survey(Picture& picture, Rows frame, Changes& changes, bool absorb, int threads) {
  const TileGrid& grid = picture.grid();
  std::vector<uint8_t> photographic(grid.count());
  parallelFor(grid.rows, threadsFor(grid.bounds.area(), threads), [&](size_t row) {
    changes.compare(int(row), 0, grid.columns);
    for (int tile = int(row) * grid.columns; tile < int(row + 1) * grid.columns; tile++)
      photographic[tile] = changes.any(tile) && lookAt(frame, grid.tile(tile), true).photographic;
    if (absorb) grid.runs(int(row), [&](int tile) { return changes.any(tile); }, [&](const Rect& run) { picture.copy(run, frame.from(run)); });
  });
  Survey found;
  found.changed = int(changes.tiles().size());
  found.photographic = int(std::count(photographic.begin(), photographic.end(), true));
  if (absorb) return found;
  Rect region = largestRegion(grid, changes, photographic);
  if (region.empty() || isScroll(picture, frame, changes)) return found;
  // The tiles on a clip's edge are mostly page, so they are found beside the region.
  grid.touched({region.x - 1, region.y - 1, region.width + 2, region.height + 2}, [&](int tile) {
    if (changes.any(tile)) found.film = found.film.around(changes.box(tile));
  });
  return found;
}
