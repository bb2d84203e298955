// H.264 through an OpenH264 library, which is the coder that needs nothing installed.
#include <mutex>
#include <numeric>
#include <utility>

#include "video/coder.h"
#include "video/libopenh264.h"
#include "video/quantizer.h"
#include "video/sequence.h"

namespace {

// Frames come when they come. This only chooses the stream's level.
constexpr float kNominalRate = 30;

const h264::Functions& load(const std::string& file) {
  static std::mutex mutex;
  // Never destroyed: a job may be using one when the process exits.
  static auto& loaded = *new std::map<std::string, std::unique_ptr<h264::Functions>>;
  std::lock_guard lock(mutex);
  auto& functions = loaded[file];
  if (!functions) functions.reset(new h264::Functions{Library(file.c_str())});
  return *functions;
}

void check(long status, const char* what) {
  if (status != 0) throw std::runtime_error(std::string("OpenH264 cannot ") + what + " (error " + std::to_string(status) + ")");
}

template <typename Coder>
using Held = std::unique_ptr<Coder, void (*)(Coder*)>;

template <typename Coder, typename Status>
Held<Coder> create(Status (*make)(Coder**), void (*destroy)(Coder*), int traceOption) {
  Coder* coder = nullptr;
  Status status = make(&coder);
  check(status || coder ? status : -1, "start");
  // stderr may be the app's.
  int level = h264::kQuiet;
  (*coder)->SetOption(coder, traceOption, &level);
  return {coder, destroy};
}

Held<h264::Encoder> createEncoder(const h264::Functions& functions) {
  return create(functions.WelsCreateSVCEncoder, functions.WelsDestroySVCEncoder, h264::kEncoderTraceLevel);
}

Held<h264::Decoder> createDecoder(const h264::Functions& functions) {
  return create(functions.WelsCreateDecoder, functions.WelsDestroyDecoder, h264::kDecoderTraceLevel);
}

class OpenEncoder : public Encoder {
 public:
  explicit OpenEncoder(const CoderSpec& spec)
      : encoder_(createEncoder(load(spec.name))), quantizer_(std::stoi(spec.options.at("qmin")), std::stoi(spec.options.at("qmax"))) {
    if (spec.tenBits) throw std::runtime_error("OpenH264 has only eight bits");
    h264::Version version{};
    load(spec.name).WelsGetCodecVersionEx(&version);
    measures_ = version.uMajor > 2 || version.uMinor >= 6;
    check((*encoder_)->GetDefaultParams(encoder_.get(), &parameters_), "start");
    h264::Parameters& all = parameters_;
    h264::Layer& layer = all.sSpatialLayers[0];
    // Its mode for screens takes up to five times as long.
    all.iUsageType = h264::kCameraVideo;
    all.iComplexityMode = h264::kLowComplexity;
    all.iPicWidth = layer.iVideoWidth = spec.width;
    all.iPicHeight = layer.iVideoHeight = spec.height;
    all.fMaxFrameRate = layer.fFrameRate = kNominalRate;
    all.iRCMode = h264::kNoRateControl;
    all.iTemporalLayerNum = all.iSpatialLayerNum = all.iNumRefFrame = 1;
    all.uiIntraPeriod = 0;
    // It takes a sixth of the time at each end.
    all.iLoopFilterDisableIdc = 1;
    all.bEnableFrameSkip = all.bUseLoadBalancing = all.bEnableDenoise = false;
    all.bEnableBackgroundDetection = all.bEnableAdaptiveQuant = all.bEnableSceneChangeDetect = false;
    layer.uiProfileIdc = h264::kBaseline;
    layer.bVideoSignalTypePresent = layer.bColorDescriptionPresent = true;
    layer.bFullRange = false;
    layer.uiColorMatrix = h264::kBt709;
    int slices = std::clamp(spec.width * spec.height / (320 * 240), 1, std::min(spec.threads, (spec.height + 15) / 16));
    all.iMultipleThreadIdc = uint16_t(slices);
    layer.sSliceArgument.uiSliceMode = h264::kFixedSlices;
    layer.sSliceArgument.uiSliceNum = slices;
    check((*encoder_)->InitializeExt(encoder_.get(), &all), "take this size");
  }

  Layout layout() const override { return Layout::k420; }

  std::vector<uint8_t> encode(const Yuv& frame, int64_t bits) override {
    int level = quantizer_.choose(frame, bits);
    if (std::exchange(parameters_.sSpatialLayers[0].iDLayerQp, level) != level)
      check((*encoder_)->SetOption(encoder_.get(), h264::kEncoderParameters, &parameters_), "change its quantizer");
    h264::Picture picture{h264::kI420, {}, {}, frame.width, frame.height, count_++ * 1000 / int(kNominalRate), {}};
    std::copy_n(frame.stride, 3, picture.iStride);
    std::copy_n(frame.data, 3, picture.pData);
    std::vector<uint8_t> packet = measures_ ? encodeAs<h264::MeasuredLayer>(picture) : encodeAs<h264::CodedLayer>(picture);
    quantizer_.spent(packet.size());
    return packet;
  }

 private:
  template <typename Layer>
  std::vector<uint8_t> encodeAs(const h264::Picture& picture) {
    h264::Coded<Layer> coded{};
    check((*encoder_)->EncodeFrame(encoder_.get(), &picture, &coded), "encode a frame");
    std::vector<uint8_t> packet;
    for (int i = 0; i < coded.iLayerNum; i++) {
      const Layer& layer = coded.sLayerInfo[i];
      int size = std::accumulate(layer.pNalLengthInByte, layer.pNalLengthInByte + layer.iNalCount, 0);
      packet.insert(packet.end(), layer.pBsBuf, layer.pBsBuf + size);
    }
    return packet;
  }

  Held<h264::Encoder> encoder_;
  h264::Parameters parameters_{};
  Quantizer quantizer_;
  bool measures_;
  long long count_ = 0;
};

class OpenDecoder : public Decoder {
 public:
  explicit OpenDecoder(const CoderSpec& spec) : decoder_(createDecoder(load(spec.name))), width_(spec.width), height_(spec.height) {
    h264::DecoderParameters parameters{nullptr, 0, UINT8_MAX, h264::kNoConcealment, false, 2 * sizeof(int), h264::kAvc};
    check((*decoder_)->Initialize(decoder_.get(), &parameters), "start");
  }

  Yuv decode(Span packet) override {
    checkSequences(packet, width_, height_);
    uint8_t* planes[3] = {};
    h264::Decoded decoded{};
    check((*decoder_)->DecodeFrameNoDelay(decoder_.get(), packet.data, int(packet.size), planes, &decoded), "decode a frame");
    // Outside the baseline profile it waits for frames that might come out of order.
    if (decoded.iBufferStatus != 1) check((*decoder_)->FlushFrame(decoder_.get(), planes, &decoded), "decode a frame");
    if (decoded.iBufferStatus != 1 || !planes[0] || !planes[1] || !planes[2]) throw std::runtime_error("a packet has no frame");
    auto [luma, chroma] = decoded.iStride;
    return {Layout::k420, decoded.iWidth, decoded.iHeight, {planes[0], planes[1], planes[2]}, {luma, chroma, chroma}};
  }

 private:
  Held<h264::Decoder> decoder_;
  int width_, height_;
};

// Some systems have a stub of the library, which loads and makes no coder.
bool has(const std::string& file, bool encoder) {
  try {
    return encoder ? bool(createEncoder(load(file))) : bool(createDecoder(load(file)));
  } catch (const std::runtime_error&) {
    return false;
  }
}

}  // namespace

const CoderLibrary kOpenH264{
    has, [](const CoderSpec& spec, int64_t) -> std::unique_ptr<Encoder> { return std::make_unique<OpenEncoder>(spec); },
    [](const CoderSpec& spec) -> std::unique_ptr<Decoder> { return std::make_unique<OpenDecoder>(spec); }};
