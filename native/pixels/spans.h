// The quick coding, for links that carry pixels faster than they can be searched and modelled.
//
// A span is one row of a tile. It goes as the few words in which it differs from the best of four guesses: what
// was there, what was at the frame's one offset, the span before it in the tile, and each word's left neighbour.
// That takes one pass over the frame, in which nothing is written to the picture, so a frame can leave in pieces
// while the rest is still being read. The encoder catches up afterwards, by decoding what it has sent.
#pragma once

#include <optional>

#include "common/block.h"
#include "pixels/lodging.h"
#include "pixels/offsets.h"

// One frame.
class SpanEncoder {
 public:
  // Returns nothing for a frame that is mostly photographs, unless those are wanted too.
  static std::optional<SpanEncoder> start(Picture& picture, Rows frame, int width, int height,
                                          const std::vector<Rect>& damage, bool photographsToo, int threads);

  struct Piece {
    // Empty if nothing has changed.
    Block block;
    // How many words it writes.
    size_t area = 0;
  };
  // Goes on until the piece has about that many bytes, or writes that many words.
  Piece next(Picture& picture, Rows frame, size_t mostBytes, size_t mostArea);
  bool isDone() const { return stripsLeft_ == 0; }
  // Applies the pieces so far to the picture. Nothing else may use the picture before that.
  void catchUp(Picture& picture);

 private:
  std::vector<uint8_t> damaged_;
  Offset offset_{};
  int stripsLeft_ = 0;
  std::vector<std::vector<uint8_t>> owed_;
  size_t owedBytes_ = 0;
};

// Applies one piece, and notes the tiles that it changes. Throws BadUpdate for one that no encoder made.
void decodeSpans(Picture& picture, Lodging& lodging, Span block);
