#include <cstring>

#include "pixels/simd/kernels.h"

namespace {

uint64_t diffRun(const uint8_t* a, const uint8_t* b, size_t words) {
  if (std::memcmp(a, b, words * 4) == 0) return 0;
  uint64_t mask = 0;
  for (size_t i = 0; i < words; i++) mask |= uint64_t{std::memcmp(a + 4 * i, b + 4 * i, 4) != 0} << i;
  return mask;
}

}  // namespace

void diffPlain(Runs a, Runs b, size_t runs, uint64_t* masks) {
  for (size_t run = 0; run < runs; run++) masks[run] = diffRun(a.data + a.step * run, b.data + b.step * run, 64);
}

uint8_t* packPlain(const uint8_t* words, uint64_t mask, uint8_t* out) {
  if (!~mask) return static_cast<uint8_t*>(std::memcpy(out, words, 256)) + 256;
  for (; mask; mask &= mask - 1, out += 4) std::memcpy(out, words + 4 * __builtin_ctzll(mask), 4);
  return out;
}

void unpackSome(const uint8_t* packed, uint64_t mask, const uint8_t* base, uint8_t* words, int count) {
  if (base) {
    if (base != words) std::memmove(words, base, size_t(count) * 4);
    for (; mask; mask &= mask - 1, packed += 4) std::memcpy(words + 4 * __builtin_ctzll(mask), packed, 4);
    return;
  }
  for (int i = 0, next = -1; i < count; i++, mask >>= 1) std::memcpy(words + 4 * i, packed + 4 * (next += mask & 1), 4);
}

void unpackPlain(const uint8_t* packed, uint64_t mask, const uint8_t* base, uint8_t* words) {
  if (~mask) unpackSome(packed, mask, base, words, 64);
  else std::memcpy(words, packed, 256);
}

const std::vector<Kernels>& allKernels() {
  static const std::vector<Kernels>& kernels = *[] {
    auto* found = new std::vector<Kernels>;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2")) found->push_back({"avx2", diffAvx2, packAvx2, unpackAvx2});
    found->push_back({"sse2", diffSse2, packPlain, unpackPlain});
#elif defined(__aarch64__)
    found->push_back({"neon", diffNeon, packPlain, unpackPlain});
#endif
    found->push_back({"plain", diffPlain, packPlain, unpackPlain});
    return found;
  }();
  return kernels;
}

void diffRows(Runs a, Runs b, size_t words, size_t rows, uint64_t* masks) {
  static const DiffKernel best = allKernels().front().diff;
  if (words == 64) return best(a, b, rows, masks);
  for (size_t row = 0; row < rows; row++) masks[row] = diffRun(a.data + a.step * row, b.data + b.step * row, words);
}

void diffWords(const void* a, const void* b, size_t words, uint64_t* masks) {
  auto *left = static_cast<const uint8_t*>(a), *right = static_cast<const uint8_t*>(b);
  size_t runs = words / 64;
  diffRows({left, 256}, {right, 256}, 64, runs, masks);
  if (words % 64) masks[runs] = diffRun(left + 256 * runs, right + 256 * runs, words % 64);
}
