// What we use of libzstd's stable interface, which it has had since 1.4.
// test/unit/build/declarations.cc compares this with zstd.h.
#pragma once

#include <cstddef>

#include "common/library.h"

struct ZSTD_CCtx_s;
struct ZSTD_DCtx_s;

namespace zstd {

struct Input {
  const void* src;
  size_t size, pos;
};

struct Output {
  void* dst;
  size_t size, pos;
};

enum Directive { kFlush = 1, kEnd = 2 };
enum CompressorParameter { kCompressionLevel = 100, kWindowLog = 101 };
enum DecompressorParameter { kWindowLogMax = 100 };

struct Functions {
  // Newer versions of Node.js contain a zstd of their own, whose structures differ.
  Library library{"libzstd.so.1", Library::kOwnSymbolsFirst};
  LIBRARY_FUNCTION(ZSTD_isError, unsigned(size_t));
  LIBRARY_FUNCTION(ZSTD_getErrorName, const char*(size_t));
  LIBRARY_FUNCTION(ZSTD_compressBound, size_t(size_t));
  LIBRARY_FUNCTION(ZSTD_createCCtx, ZSTD_CCtx_s*());
  LIBRARY_FUNCTION(ZSTD_freeCCtx, size_t(ZSTD_CCtx_s*));
  LIBRARY_FUNCTION(ZSTD_CCtx_setParameter, size_t(ZSTD_CCtx_s*, CompressorParameter, int));
  LIBRARY_FUNCTION(ZSTD_compressStream2, size_t(ZSTD_CCtx_s*, Output*, Input*, Directive));
  LIBRARY_FUNCTION(ZSTD_createDCtx, ZSTD_DCtx_s*());
  LIBRARY_FUNCTION(ZSTD_freeDCtx, size_t(ZSTD_DCtx_s*));
  LIBRARY_FUNCTION(ZSTD_DCtx_setParameter, size_t(ZSTD_DCtx_s*, DecompressorParameter, int));
  LIBRARY_FUNCTION(ZSTD_decompressStream, size_t(ZSTD_DCtx_s*, Output*, Input*));
};

}  // namespace zstd

inline const zstd::Functions& libzstd() {
  static const zstd::Functions functions;
  return functions;
}
