// The comparison kernel, once per instruction set. The best that the CPU has is chosen at run time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

// Compares `runs` runs of 64 words. Bit i of `masks[r]` is set if word i of run r differs.
// Neither pointer need be aligned.
using DiffKernel = void (*)(const uint8_t* a, const uint8_t* b, size_t runs, uint64_t* masks);

void diffPlain(const uint8_t* a, const uint8_t* b, size_t runs, uint64_t* masks);
void diffSse2(const uint8_t* a, const uint8_t* b, size_t runs, uint64_t* masks);
void diffAvx2(const uint8_t* a, const uint8_t* b, size_t runs, uint64_t* masks);
void diffNeon(const uint8_t* a, const uint8_t* b, size_t runs, uint64_t* masks);

struct NamedKernel {
  const char* name;
  DiffKernel diff;
};

// Those that this CPU can run, best first.
const std::vector<NamedKernel>& diffKernels();

// The best kernel, for any number of words.
void diffWords(const void* a, const void* b, size_t words, uint64_t* masks);
