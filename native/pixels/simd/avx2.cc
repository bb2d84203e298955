#if defined(__x86_64__)
#include <immintrin.h>

#include "pixels/simd/kernels.h"

constexpr int kPrefetchBytes = 1024;

__attribute__((target("avx2"))) void diffAvx2(Runs a, Runs b, size_t runs, uint64_t* masks) {
  for (size_t run = 0; run < runs; run++, a.data += a.step, b.data += b.step) {
    auto *left = reinterpret_cast<const __m256i_u*>(a.data), *right = reinterpret_cast<const __m256i_u*>(b.data);
    // The processor's own prefetching stops at every page.
    for (int line = 0; line < 4 && a.step == 256; line++) {
      _mm_prefetch(reinterpret_cast<const char*>(left) + kPrefetchBytes + 64 * line, _MM_HINT_T0);
      _mm_prefetch(reinterpret_cast<const char*>(right) + kPrefetchBytes + 64 * line, _MM_HINT_T0);
    }
    __m256i equal[8], all = _mm256_set1_epi32(-1);
    for (int i = 0; i < 8; i++) {
      equal[i] = _mm256_cmpeq_epi32(_mm256_loadu_si256(left + i), _mm256_loadu_si256(right + i));
      all = _mm256_and_si256(all, equal[i]);
    }
    masks[run] = 0;
    if (_mm256_movemask_epi8(all) == -1) continue;
    uint64_t same = 0;
    for (int i = 0; i < 8; i++) same |= uint64_t(_mm256_movemask_ps(_mm256_castsi256_ps(equal[i]))) << (8 * i);
    masks[run] = ~same;
  }
}

namespace {

// For each mask of 8 bits, where its words come from.
struct Shuffles {
  int8_t packed[256][8]{}, spread[256][8]{}, repeated[256][8]{};

  constexpr Shuffles() {
    for (int mask = 0; mask < 256; mask++) {
      for (int bit = 0, count = 0; bit < 8; bit++) {
        bool isSet = mask >> bit & 1;
        // A negative place means none of the packed words.
        spread[mask][bit] = int8_t(isSet ? count : -1);
        if (isSet) packed[mask][count++] = int8_t(bit);
        repeated[mask][bit] = int8_t(count - 1);
      }
    }
  }
};
constexpr Shuffles kShuffles;

__attribute__((target("avx2"))) inline __m256i placesOf(const int8_t* shuffle) {
  return _mm256_cvtepi8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i_u*>(shuffle)));
}

__attribute__((target("avx2"))) inline __m256 load(const uint8_t* words) {
  return _mm256_loadu_ps(reinterpret_cast<const float*>(words));
}

}  // namespace

__attribute__((target("avx2,popcnt"))) uint8_t* packAvx2(const uint8_t* words, uint64_t mask, uint8_t* out) {
  for (int i = 0; i < 8; i++, mask >>= 8) {
    __m256 packed = _mm256_permutevar8x32_ps(load(words + 32 * i), placesOf(kShuffles.packed[mask & 255]));
    _mm256_storeu_ps(reinterpret_cast<float*>(out), packed);
    out += 4 * __builtin_popcount(mask & 255);
  }
  return out;
}

__attribute__((target("avx2,popcnt"))) void unpackAvx2(const uint8_t* packed, uint64_t mask, const uint8_t* base, uint8_t* words) {
  __m256 last = _mm256_setzero_ps();
  for (int i = 0; i < 8; i++, mask >>= 8) {
    __m256i places = placesOf((base ? kShuffles.spread : kShuffles.repeated)[mask & 255]);
    __m256 other = base ? load(base + 32 * i) : _mm256_permutevar8x32_ps(last, _mm256_set1_epi32(7));
    last = _mm256_blendv_ps(_mm256_permutevar8x32_ps(load(packed), places), other, _mm256_castsi256_ps(places));
    _mm256_storeu_ps(reinterpret_cast<float*>(words + 32 * i), last);
    packed += 4 * __builtin_popcount(mask & 255);
  }
}
#endif
