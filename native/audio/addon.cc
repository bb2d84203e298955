// Sound: Opus packets, and streams to and from a sound server. src/native/audio.ts describes each function.
#include <algorithm>
#include <cstring>

#include "audio/libopus.h"
#include "audio/stream.h"
#include "audio/stretcher.h"
#include "common/binding.h"

namespace {

constexpr int kPacketSamples = kPacketFrames * kChannels;
constexpr int kLongestPacket = 1275;
// Half of the time of the highest, for little loss at our bit rate.
constexpr int kComplexity = 5;

struct Decoder {
  std::shared_ptr<OpusDecoder> opus;
  Stretcher stretcher;
};

int checkOpus(int result) {
  if (result < 0) throw std::runtime_error(libopus().opus_strerror(result));
  return result;
}

Napi::Value loadLibraries(Args args) {
  libopus();
  libpulse();
  return args.Env().Undefined();
}

Napi::Value createEncoder(Args args) {
  int error = 0;
  OpusEncoder* made = libopus().opus_encoder_create(kRate, kChannels, opus::kRestrictedLowDelay, &error);
  checkOpus(error);
  std::shared_ptr<OpusEncoder> encoder(made, libopus().opus_encoder_destroy);
  checkOpus(libopus().opus_encoder_ctl(made, opus::kSetBitrate, intArg(args[0])));
  checkOpus(libopus().opus_encoder_ctl(made, opus::kSetComplexity, kComplexity));
  return wrap(args.Env(), encoder);
}

Napi::Value encode(Args args) {
  int16_t samples[kPacketSamples];
  Napi::Uint8Array bytes = bytesArg(args[1]);
  if (bytes.ByteLength() != sizeof samples) throw std::range_error("not the samples of one packet");
  std::memcpy(samples, bytes.Data(), sizeof samples);
  uint8_t packet[kLongestPacket];
  int size = libopus().opus_encode(unwrap<OpusEncoder>(args[0]).get(), samples, kPacketFrames, packet, sizeof packet);
  return Napi::Buffer<uint8_t>::Copy(args.Env(), packet, checkOpus(size));
}

Napi::Value createDecoder(Args args) {
  int error = 0;
  OpusDecoder* made = libopus().opus_decoder_create(kRate, kChannels, &error);
  checkOpus(error);
  return wrap(args.Env(), std::make_shared<Decoder>(Decoder{{made, libopus().opus_decoder_destroy}, {}}));
}

Napi::Value decode(Args args) {
  auto decoder = unwrap<Decoder>(args[0]);
  Napi::Uint8Array packet = bytesArg(args[1]);
  double factor = args[2].As<Napi::Number>().DoubleValue();
  if (!(factor >= 0.5 && factor <= 2)) throw std::range_error("too much of a stretch");
  float samples[kPacketSamples];
  int frames =
      libopus().opus_decode_float(decoder->opus.get(), packet.Data(), packet.ByteLength(), samples, kPacketFrames, 0);
  if (checkOpus(frames) != kPacketFrames) throw std::runtime_error("a packet of another length than 10 ms");
  std::vector<float> out = decoder->stretcher.stretch(samples, frames, factor);
  // A packet can claim any loudness, and the user's volume must still be the limit.
  for (float& sample : out) sample = sample == sample ? std::clamp(sample, -1.0f, 1.0f) : 0;
  return Napi::Buffer<uint8_t>::Copy(args.Env(), reinterpret_cast<uint8_t*>(out.data()), out.size() * sizeof(float));
}

Napi::Value openStream(Args args) {
  auto text = [given = args[0].As<Napi::Object>()](const char* name) {
    Napi::Value value = given.Get(name);
    return value.IsString() ? value.As<Napi::String>().Utf8Value() : std::string();
  };
  Stream::Options options{text("application"), text("name"), text("server"), text("cookie"),
                          text("source"), text("sink"), text("watched")};
  return wrap(args.Env(), std::make_shared<Stream>(std::move(options)));
}

Napi::Value take(Args args) {
  Stream::News news = unwrap<Stream>(args[0])->take();
  Napi::Object result = Napi::Object::New(args.Env());
  result["ready"] = news.ready;
  if (!news.failure.empty()) result["failure"] = news.failure;
  if (news.ranDry) result["ranDry"] = true;
  if (news.isRecorded) result["isRecorded"] = *news.isRecorded;
  if (news.queuedMs) {
    result["queuedMs"] = *news.queuedMs;
    result["sinkMs"] = news.sinkMs;
  }
  if (!news.recorded.empty())
    result["recorded"] = Napi::Buffer<uint8_t>::Copy(args.Env(), news.recorded.data(), news.recorded.size());
  return result;
}

Napi::Value fdOf(Args args) { return Napi::Number::New(args.Env(), unwrap<Stream>(args[0])->fd()); }

Napi::Value writeSamples(Args args) {
  Napi::Uint8Array bytes = bytesArg(args[1]);
  unwrap<Stream>(args[0])->write(bytes.Data(), bytes.ByteLength());
  return args.Env().Undefined();
}

Napi::Value setPaused(Args args) {
  unwrap<Stream>(args[0])->setPaused(args[1].ToBoolean());
  return args.Env().Undefined();
}

template <void (Stream::*method)()>
Napi::Value call(Args args) {
  (*unwrap<Stream>(args[0]).*method)();
  return args.Env().Undefined();
}

Napi::Object init(Napi::Env, Napi::Object exports) {
  define(exports, "loadLibraries", loadLibraries);
  define(exports, "createEncoder", createEncoder);
  define(exports, "encode", encode);
  define(exports, "createDecoder", createDecoder);
  define(exports, "decode", decode);
  define(exports, "openStream", openStream);
  define(exports, "fdOf", fdOf);
  define(exports, "take", take);
  define(exports, "write", writeSamples);
  define(exports, "setPaused", setPaused);
  define(exports, "flush", call<&Stream::flush>);
  define(exports, "measure", call<&Stream::measure>);
  define(exports, "close", closeHandle);
  return exports;
}

}  // namespace

NODE_API_MODULE(audio, init)
