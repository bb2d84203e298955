#if defined(__aarch64__)
#include <arm_neon.h>

#include "pixels/simd/kernels.h"

void diffNeon(Runs a, Runs b, size_t runs, uint64_t* masks) {
  static const uint16_t kBits[8] = {1, 2, 4, 8, 16, 32, 64, 128};
  const uint16x8_t bits = vld1q_u16(kBits);
  auto equal = [&](size_t at) {
    return vmovn_u32(vceqq_u32(vreinterpretq_u32_u8(vld1q_u8(a.data + at)), vreinterpretq_u32_u8(vld1q_u8(b.data + at))));
  };
  for (size_t run = 0; run < runs; run++, a.data += a.step, b.data += b.step) {
    uint64_t same = 0;
    // NEON has no "move mask": each lane keeps its own bit, and the lanes are summed.
    for (int bit = 0, at = 0; bit < 64; bit += 8, at += 32)
      same |= uint64_t{vaddvq_u16(vandq_u16(vcombine_u16(equal(at), equal(at + 16)), bits))} << bit;
    masks[run] = ~same;
  }
}
#endif
