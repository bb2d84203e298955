// Usage: photographs FILE WIDTH HEIGHT FIRST_ROW
// Judges the tiles of a raw frame from a row of pixels downwards, and prints each photographic part on a line.
#include "pixels/preview/photographs.h"

#include <cstdio>
#include <fstream>

int main(int count, char** words) {
  if (count != 5) return 2;
  TileGrid grid(std::atoi(words[2]), std::atoi(words[3]));
  std::vector<uint8_t> bytes(grid.bounds.area() * 4), wanted(grid.count());
  if (!std::ifstream(words[1], std::ios::binary).read(reinterpret_cast<char*>(bytes.data()), bytes.size())) return 1;
  grid.touched(grid.bounds.shifted(0, std::atoi(words[4])), [&](int index) { wanted[index] = 1; });
  for (const Rect& part : findPhotographs({bytes.data(), size_t(grid.bounds.width) * 4}, grid, wanted, 2))
    if (!part.empty()) std::printf("%d %d %d %d\n", part.x, part.y, part.width, part.height);
}
