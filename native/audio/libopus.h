// What we use of libopus, whose interface has not changed since 1.0.
// test/unit/build/declarations.cc compares this with opus.h.
#pragma once

#include <cstdint>

#include "common/library.h"

struct OpusEncoder;
struct OpusDecoder;

namespace opus {

constexpr int kRestrictedLowDelay = 2051;
constexpr int kSetBitrate = 4002;
constexpr int kSetComplexity = 4010;

struct Functions {
  Library library{"libopus.so.0"};
  LIBRARY_FUNCTION(opus_strerror, const char*(int));
  LIBRARY_FUNCTION(opus_encoder_create, OpusEncoder*(int32_t, int, int, int*));
  LIBRARY_FUNCTION(opus_encoder_ctl, int(OpusEncoder*, int, ...));
  LIBRARY_FUNCTION(opus_encode, int32_t(OpusEncoder*, const int16_t*, int, unsigned char*, int32_t));
  LIBRARY_FUNCTION(opus_encoder_destroy, void(OpusEncoder*));
  LIBRARY_FUNCTION(opus_decoder_create, OpusDecoder*(int32_t, int, int*));
  LIBRARY_FUNCTION(opus_decode_float, int(OpusDecoder*, const unsigned char*, int32_t, float*, int, int));
  LIBRARY_FUNCTION(opus_decoder_destroy, void(OpusDecoder*));
};

}  // namespace opus

inline const opus::Functions& libopus() {
  static const opus::Functions functions;
  return functions;
}
