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
#endif
