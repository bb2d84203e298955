#include "pixels/preview/jpeg.h"

#include "common/library.h"
#include "pixels/update.h"

namespace {

// From TurboJPEG's interface, which has been stable since libjpeg-turbo 2.0.
constexpr int kBgrx = 3, kFullChroma = 0, kHalfChroma = 2;
constexpr int kAccurateDct = 4096, kStopOnWarning = 8192;

// At this quality, halving the chroma would be the larger error.
constexpr int kFullChromaQuality = 90;

struct TurboJpeg {
  using Size = unsigned long;
  Library library;
  template <typename Function>
  using Call = Function* const;

  Call<void*()> initCompress = library.find<void*()>("tjInitCompress");
  Call<void*()> initDecompress = library.find<void*()>("tjInitDecompress");
  Call<int(void*)> destroy = library.find<int(void*)>("tjDestroy");
  Call<void(uint8_t*)> release = library.find<void(uint8_t*)>("tjFree");
  Call<char*(void*)> error = library.find<char*(void*)>("tjGetErrorStr2");
  using Compress = int(void*, const uint8_t*, int, int, int, int, uint8_t**, Size*, int, int, int);
  Call<Compress> compress = library.find<Compress>("tjCompress2");
  using Decompress = int(void*, const uint8_t*, Size, uint8_t*, int, int, int, int, int);
  Call<Decompress> decompress = library.find<Decompress>("tjDecompress2");
};

Library openLibrary(const std::string& carried) {
  try {
    if (!carried.empty()) return Library(carried.c_str());
  } catch (const std::runtime_error&) {
    // This build carries none, or one that does not fit this host.
  }
  return Library("libturbojpeg.so.0");
}

const TurboJpeg& turbo(const std::string& carried = {}) {
  static const TurboJpeg loaded{openLibrary(carried)};
  return loaded;
}

std::unique_ptr<void, int (*)(void*)> own(void* coder) {
  if (!coder) throw std::bad_alloc();
  return {coder, turbo().destroy};
}

// Only tables and one baseline frame may come before the scan. That keeps the library's rarer code, and
// images that take much time or memory for their size, out of the other half's reach.
void checkHeader(Span jpeg, int width, int height) {
  constexpr int kStart = 0xffd8, kFrame = 0xffc0, kHuffman = 0xffc4, kScan = 0xffda, kQuantizer = 0xffdb, kJfif = 0xffe0;
  constexpr int kComponents = 3;
  auto pair = [&](size_t at) {
    if (at + 2 > jpeg.size) throw BadUpdate("has a JPEG that is cut short");
    return jpeg.data[at] << 8 | jpeg.data[at + 1];
  };
  if (pair(0) != kStart) throw BadUpdate("has a preview that is no JPEG");
  size_t at = 2;
  for (int marker; (marker = pair(at)) != kScan; at += 2 + pair(at + 2)) {
    if (pair(at + 2) < 2 || (marker != kFrame && marker != kHuffman && marker != kQuantizer && marker != kJfif))
      throw BadUpdate("has a JPEG that is not baseline");
    if (marker == kFrame && (pair(at + 5) != height || pair(at + 7) != width))
      throw BadUpdate("has a JPEG of the wrong size");
  }
  if (pair(at + 4) >> 8 != kComponents) throw BadUpdate("has a JPEG that is not one scan in colour");
}

}  // namespace

void loadJpeg(const std::string& carried) { turbo(carried); }

std::vector<uint8_t> compressJpeg(Rows source, int width, int height, int quality) {
  auto coder = own(turbo().initCompress());
  uint8_t* bytes = nullptr;
  TurboJpeg::Size size = 0;
  int status = turbo().compress(coder.get(), source.data, width, int(source.stride), height, kBgrx, &bytes, &size,
                                quality >= kFullChromaQuality ? kFullChroma : kHalfChroma, quality, kAccurateDct);
  std::unique_ptr<uint8_t, void (*)(uint8_t*)> owner(bytes, turbo().release);
  if (status != 0) throw std::runtime_error(std::string("cannot make a JPEG: ") + turbo().error(coder.get()));
  return {bytes, bytes + size};
}

void decompressJpeg(Span jpeg, Rows target, int width, int height) {
  checkHeader(jpeg, width, height);
  auto coder = own(turbo().initDecompress());
  if (turbo().decompress(coder.get(), jpeg.data, jpeg.size, target.data, width, int(target.stride), height, kBgrx,
                         kAccurateDct | kStopOnWarning) != 0)
    throw BadUpdate(std::string("has a damaged JPEG: ") + turbo().error(coder.get()));
}
