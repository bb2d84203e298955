#if defined(__x86_64__)
#include <emmintrin.h>

#include "pixels/simd/kernels.h"

void diffSse2(Runs a, Runs b, size_t runs, uint64_t* masks) {
  auto equal = [&](size_t at) {
    return _mm_cmpeq_epi32(_mm_loadu_si128(reinterpret_cast<const __m128i_u*>(a.data + at)),
                           _mm_loadu_si128(reinterpret_cast<const __m128i_u*>(b.data + at)));
  };
  for (size_t run = 0; run < runs; run++, a.data += a.step, b.data += b.step) {
    uint64_t same = 0;
    for (int bit = 0, at = 0; bit < 64; bit += 16, at += 64) {
      // Saturating packs narrow each word's all-or-nothing result to one byte.
      __m128i bytes = _mm_packs_epi16(_mm_packs_epi32(equal(at), equal(at + 16)),
                                      _mm_packs_epi32(equal(at + 32), equal(at + 48)));
      same |= uint64_t(_mm_movemask_epi8(bytes)) << bit;
    }
    masks[run] = ~same;
  }
}
#endif
