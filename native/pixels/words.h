// Arithmetic on the four bytes of a word at once, each wrapping by itself.
#pragma once

#include <cstdint>

constexpr uint32_t kTopBits = 0x80808080;

inline uint32_t addBytes(uint32_t a, uint32_t b) { return ((a & ~kTopBits) + (b & ~kTopBits)) ^ ((a ^ b) & kTopBits); }
inline uint32_t subtractBytes(uint32_t a, uint32_t b) { return ((a | kTopBits) - (b & ~kTopBits)) ^ ((a ^ ~b) & kTopBits); }
inline uint32_t averageDown(uint32_t a, uint32_t b) { return (a & b) + (((a ^ b) >> 1) & ~kTopBits); }
inline uint32_t averageUp(uint32_t a, uint32_t b) { return (a | b) - (((a ^ b) >> 1) & ~kTopBits); }

// The second byte, in the places of the first and third. Red and blue tend to change as green does.
inline uint32_t greenTwice(uint32_t word) { return ((word >> 8) & 0xff) | ((word << 8) & 0xff0000); }
