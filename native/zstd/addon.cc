// zstd as one endless stream that is flushed after every update, so that each can refer to the
// ones before it. src/native/zstd.ts describes each call.
#include "common/binding.h"
#include "zstd/libzstd.h"

namespace {

// The link format fixes the history at 8 MB.
constexpr int kWindowLog = 23;

size_t checkZstd(size_t result) {
  if (libzstd().ZSTD_isError(result)) throw std::runtime_error(std::string("zstd: ") + libzstd().ZSTD_getErrorName(result));
  return result;
}

struct Compressor {
  std::unique_ptr<ZSTD_CCtx_s, size_t (*)(ZSTD_CCtx_s*)> context{libzstd().ZSTD_createCCtx(), libzstd().ZSTD_freeCCtx};
  bool started = false;
  int level = 0;

  void pump(zstd::Output& out, zstd::Input in, zstd::Directive directive) {
    if (checkZstd(libzstd().ZSTD_compressStream2(context.get(), &out, &in, directive)) != 0)
      throw std::logic_error("zstd wrote more than its own bound");
  }

  Block compress(Span bytes, int wanted) {
    Block block(libzstd().ZSTD_compressBound(bytes.size) + 64);
    zstd::Output out{block.data(), block.size, 0};
    // A level holds for a whole frame, so a new one starts the history again.
    if (started && wanted != level) pump(out, {nullptr, 0, 0}, zstd::kEnd);
    if (!started || wanted != level) {
      checkZstd(libzstd().ZSTD_CCtx_setParameter(context.get(), zstd::kCompressionLevel, wanted));
      checkZstd(libzstd().ZSTD_CCtx_setParameter(context.get(), zstd::kWindowLog, kWindowLog));
    }
    started = true;
    level = wanted;
    pump(out, {bytes.data, bytes.size, 0}, zstd::kFlush);
    block.size = out.pos;
    return block;
  }
};

struct Decompressor {
  std::unique_ptr<ZSTD_DCtx_s, size_t (*)(ZSTD_DCtx_s*)> context{libzstd().ZSTD_createDCtx(), libzstd().ZSTD_freeDCtx};

  Block decompress(Span bytes, size_t size) {
    // A spare byte shows up a stream that holds more than it said.
    Block block(size + 1);
    zstd::Output out{block.data(), block.size, 0};
    zstd::Input in{bytes.data, bytes.size, 0};
    while (in.pos < in.size && out.pos < out.size) checkZstd(libzstd().ZSTD_decompressStream(context.get(), &out, &in));
    if (out.pos != size) throw std::runtime_error("zstd: a block is not of the size that it states");
    block.size = size;
    return block;
  }
};

template <typename Stream>
std::shared_ptr<Stream> allocate() {
  auto stream = std::make_shared<Stream>();
  if (!stream->context) throw std::bad_alloc();
  return stream;
}

Finish finishWith(Block block) {
  return [block = std::make_shared<Block>(std::move(block))](Napi::Env env) { return toBuffer(env, *block); };
}

Napi::Value createCompressor(Args args) { return wrap(args.Env(), allocate<Compressor>()); }

Napi::Value createDecompressor(Args args) {
  auto stream = allocate<Decompressor>();
  checkZstd(libzstd().ZSTD_DCtx_setParameter(stream->context.get(), zstd::kWindowLogMax, kWindowLog));
  return wrap(args.Env(), stream);
}

Napi::Value compress(Args args) {
  return run(args, [stream = unwrap<Compressor>(args[1]), bytes = spanArg(args[2]), level = intArg(args[3])] {
    return finishWith(stream->compress(bytes, level));
  });
}

Napi::Value decompress(Args args) {
  return run(args, [stream = unwrap<Decompressor>(args[1]), bytes = spanArg(args[2]), size = sizeArg(args[3])] {
    return finishWith(stream->decompress(bytes, size));
  });
}

Napi::Object init(Napi::Env env, Napi::Object exports) {
  try {
    libzstd();
  } catch (const std::runtime_error& error) {
    throw Napi::Error::New(env, error.what());
  }
  define(exports, "createCompressor", createCompressor);
  define(exports, "createDecompressor", createDecompressor);
  define(exports, "compress", compress);
  define(exports, "decompress", decompress);
  define(exports, "close", closeHandle);
  return exports;
}

}  // namespace

NODE_API_MODULE(zstd, init)
