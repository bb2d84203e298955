#include "video/stream.h"

#include <cstring>

#include "video/colour.h"

namespace {

const CoderLibrary* libraryOf(const std::string& name) {
  return name.find("libopenh264.so") != name.npos ? &kOpenH264 : ffmpegLibrary;
}

const CoderLibrary& libraryFor(const CoderSpec& spec) {
  if (const CoderLibrary* library = libraryOf(spec.name)) return *library;
  throw std::runtime_error(spec.name + " needs FFmpeg");
}

bool isPadded(int size, int wanted) { return size >= wanted && size <= wanted + kMostPadding; }

// Adler-32. Decoders take most damage for a picture, and every later frame would build on it.
uint32_t checksum(const uint8_t* bytes, size_t size) {
  constexpr size_t kPrime = 65521, kRun = 1 << 20;
  uint64_t low = 1, high = 0;
  for (size_t at = 0; at < size; low %= kPrime, high %= kPrime)
    for (size_t end = std::min(size, at + kRun); at < end; at++) high += low += bytes[at];
  return uint32_t(high << 16 | low);
}

void checkFit(const Raster& raster, const Fit& fit, const CoderSpec& spec) {
  if (raster.width > int64_t{spec.width} << fit.shift || raster.height > int64_t{spec.height / (fit.alpha ? 2 : 1)} << fit.shift ||
      (fit.alpha && spec.height % 4) || (raster.isPlanar() && (fit.mask || fit.shift || fit.alpha)))
    throw std::range_error("a region is larger than its stream");
}

}  // namespace

bool hasCoder(const std::string& name, bool encoder) { return libraryOf(name) && libraryOf(name)->has(name, encoder); }

VideoEncoder::VideoEncoder(const CoderSpec& spec, int64_t bitsPerFrame)
    : spec_(spec), encoder_(libraryFor(spec).openEncoder(spec, bitsPerFrame)), frame_(encoder_->layout(), spec.width, spec.height) {}

Block VideoEncoder::encode(const Raster& raster, Fit fit, const Dmabuf* dmabuf, int64_t bitsPerFrame) {
  checkFit(raster, fit, spec_);
  if (!fit.mask && ((raster.width + 1) / 2 * 2 != spec_.width || (raster.height + 1) / 2 * 2 != spec_.height))
    throw std::range_error("a frame is not of its stream's size");
  bool imported = dmabuf && raster.width == spec_.width && raster.height == spec_.height && encoder_->import(*dmabuf);
  if (!isFilled_) fit.mask = nullptr;
  if (!imported) toFrame(raster, fit, frame_, spec_.threads);
  isFilled_ = !imported;
  std::vector<uint8_t> packet = encoder_->encode(frame_, bitsPerFrame);
  if (packet.empty()) throw std::runtime_error(spec_.name + " gives no packets");
  uint32_t sum = checksum(packet.data(), packet.size());
  Block block(packet.size() + sizeof sum);
  std::memcpy(std::copy(packet.begin(), packet.end(), block.data()), &sum, sizeof sum);
  return block;
}

VideoDecoder::VideoDecoder(const CoderSpec& spec) : spec_(spec), decoder_(libraryFor(spec).openDecoder(spec)) {}

void VideoDecoder::decode(Span bytes) {
  // An empty packet would end the stream. No frame needs more bytes than this.
  if (bytes.size <= sizeof(uint32_t) || bytes.size > std::min<size_t>(6 * size_t(spec_.width) * spec_.height + 65536, INT32_MAX / 2))
    throw std::range_error("a packet is empty or too large");
  bytes.size -= sizeof(uint32_t);
  uint32_t sum = checksum(bytes.data, bytes.size);
  if (std::memcmp(&sum, bytes.data + bytes.size, sizeof sum) != 0) throw std::runtime_error("a packet is damaged");
  frame_.reset();
  Yuv frame = decoder_->decode(bytes);
  if (!isPadded(frame.width, spec_.width) || !isPadded(frame.height, spec_.height)) throw std::runtime_error("a frame is not of its stream's size");
  frame.width = spec_.width;
  frame.height = spec_.height;
  frame_ = frame;
}

void VideoDecoder::paint(const Raster& to, const Fit& fit, Span alpha) {
  checkFit(to, fit, spec_);
  if (!frame_) return;
  fromFrame(*frame_, fit, to, spec_.threads);
  if (alpha.size > 0) putAlpha(alpha, to);
}
