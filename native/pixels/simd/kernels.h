// The kernels that compare and pack runs of words, once per instruction set. The best that the CPU has is chosen at run time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

// Runs of 64 words that start `step` bytes apart, at any alignment: along a row, or down a tile.
struct Runs {
  const uint8_t* data;
  size_t step;
};

// Compares `runs` runs. Bit i of `masks[r]` is set if word i of run r differs.
using DiffKernel = void (*)(Runs a, Runs b, size_t runs, uint64_t* masks);

void diffPlain(Runs a, Runs b, size_t runs, uint64_t* masks);
void diffSse2(Runs a, Runs b, size_t runs, uint64_t* masks);
void diffAvx2(Runs a, Runs b, size_t runs, uint64_t* masks);
void diffNeon(Runs a, Runs b, size_t runs, uint64_t* masks);

constexpr size_t kUnpackSlack = 32;

// Appends those of 64 words whose bits are set, and returns the new end. It may write the slack beyond that.
using PackKernel = uint8_t* (*)(const uint8_t* words, uint64_t mask, uint8_t* out);
// Writes 64 words: the next of `packed` for each bit that is set, and otherwise the word of `base`. With no
// `base` it repeats the word before, and the first bit must be set. It may read the slack beyond `packed`.
using UnpackKernel = void (*)(const uint8_t* packed, uint64_t mask, const uint8_t* base, uint8_t* words);

uint8_t* packPlain(const uint8_t* words, uint64_t mask, uint8_t* out);
uint8_t* packAvx2(const uint8_t* words, uint64_t mask, uint8_t* out);
void unpackPlain(const uint8_t* packed, uint64_t mask, const uint8_t* base, uint8_t* words);
void unpackAvx2(const uint8_t* packed, uint64_t mask, const uint8_t* base, uint8_t* words);
// The same for up to 64 words, and with no slack.
void unpackSome(const uint8_t* packed, uint64_t mask, const uint8_t* base, uint8_t* words, int count);

struct Kernels {
  const char* name;
  DiffKernel diff;
  PackKernel pack;
  UnpackKernel unpack;
};

// Those that this CPU can run, best first.
const std::vector<Kernels>& allKernels();

// The best kernel, for rows of up to 64 words.
void diffRows(Runs a, Runs b, size_t words, size_t rows, uint64_t* masks);
// The same for one row of any number of words.
void diffWords(const void* a, const void* b, size_t words, uint64_t* masks);
