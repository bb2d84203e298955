// The words of interface content, as bytes that a general compressor does well on.
//
// Rectangles are written column by column, so that a glyph is one run of bytes wherever it stands.
// Words become short codes from a palette that lasts as long as the compressor's history does.
#pragma once

#include "common/block.h"
#include "pixels/picture.h"

class Palette {
 public:
  // Appends the codes of the rectangles, then the words that the palette did not have.
  void write(const Picture& picture, const std::vector<Rect>& rects, std::vector<uint8_t>& out);
  // `in` must hold exactly what `write` appended.
  void read(Picture& picture, const std::vector<Rect>& rects, Span in);

 private:
  void add(uint32_t word);
  size_t bucketOf(uint32_t word) const;

  std::vector<uint32_t> words_;
  // The encoder's hash table: an index into `words_`, plus one.
  std::vector<uint16_t> buckets_;
};
