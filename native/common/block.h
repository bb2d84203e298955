// Bytes that are made on one thread and handed to JavaScript without a copy.
#pragma once

#include <cstdint>
#include <memory>

struct Block {
  Block() = default;
  // The bytes are not cleared, so room that stays unused costs no memory.
  explicit Block(size_t size) : bytes(new uint8_t[size]), size(size) {}
  uint8_t* data() const { return bytes.get(); }

  std::unique_ptr<uint8_t[]> bytes;
  size_t size = 0;
};

// Bytes that somebody else owns.
struct Span {
  const uint8_t* data;
  size_t size;
};
