// The comparison kernel, once per instruction set. The best that the CPU has is chosen at run time.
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

struct NamedKernel {
  const char* name;
  DiffKernel diff;
};

// Those that this CPU can run, best first.
const std::vector<NamedKernel>& diffKernels();

// The best kernel, for rows of up to 64 words.
void diffRows(Runs a, Runs b, size_t words, size_t rows, uint64_t* masks);
// The same for one row of any number of words.
void diffWords(const void* a, const void* b, size_t words, uint64_t* masks);
