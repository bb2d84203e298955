#if defined(__x86_64__)
#include <immintrin.h>

#include "pixels/simd/kernels.h"

__attribute__((target("avx2"))) void diffAvx2(const uint8_t* a, const uint8_t* b, size_t runs, uint64_t* masks) {
  auto *left = reinterpret_cast<const __m256i_u*>(a), *right = reinterpret_cast<const __m256i_u*>(b);
  for (size_t run = 0; run < runs; run++, left += 8, right += 8) {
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
#endif
