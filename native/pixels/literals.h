// The words of interface content, as bytes that a general compressor does well on.
//
// Rectangles are written column by column, so that a glyph is one run of bytes wherever it stands.
// Words become short codes from a palette that lasts as long as the compressor's history does.
#pragma once

#include <deque>

#include "common/block.h"
#include "pixels/picture.h"

class Palette {
 public:
  // Takes columns off the front of `unsent` until they have cost `budget`, and lists them in `taken`. Appends
  // their codes, then the words that the palette did not have. Returns the cost: 1 for each change of colour
  // and more for a new word, which is about proportional to what is left after compression.
  size_t write(const Picture& picture, std::deque<Rect>& unsent, size_t budget, std::vector<Rect>& taken,
               std::vector<uint8_t>& out);
  // `in` must hold exactly what `write` appended.
  void read(Picture& picture, const std::vector<Rect>& rects, Span in);

 private:
  void add(uint32_t word);
  size_t bucketOf(uint32_t word) const;

  std::vector<uint32_t> words_;
  // The encoder's hash table: an index into `words_`, plus one.
  std::vector<uint16_t> buckets_;
};
