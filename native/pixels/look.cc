#include "pixels/look.h"

Look lookAt(Rows frame, const Rect& tile, bool restless) {
  uint32_t words[4][kTileWidth], background = 0;
  int rows = std::min(tile.height, 4), lead = 0, flat = 0, common = 0, samples = rows * tile.width;
  for (int row = 0; row < rows; row++) {
    std::memcpy(words[row], frame.at(tile.x, tile.y + row * tile.height / rows), size_t(tile.width) * 4);
    for (int x = row; x < tile.width; x += 5) {
      if (lead == 0) background = words[row][x];
      lead += words[row][x] == background ? 1 : -1;
    }
  }
  int upright = 0;
  for (int row = 0; row < rows; row++) {
    const uint32_t *line = words[row], *other = words[(row + 1) % rows];
    for (int x = 0; x < tile.width; x++) common += line[x] == background, upright += line[x] == other[x];
    for (int x = 1; x < tile.width; x++) flat += line[x] == line[x - 1];
  }
  int limit = samples * (restless ? 85 : 45) / 100;
  return {background, common < samples * 30 / 100 && flat < limit && upright < limit};
}
