// Plain mmap and ioctl, so that tests can play an app or a compositor without the code under test.
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "common/binding.h"
#include "common/fd.h"

namespace {

// (fd, size, writable, offset)
Napi::Value map(Args args) {
  size_t size = sizeArg(args[1]);
  int protection = PROT_READ | (args[2].ToBoolean() ? PROT_WRITE : 0);
  void* address = mmap(nullptr, size, protection, MAP_SHARED, intArg(args[0]), off_t(sizeArg(args[3])));
  check(address == MAP_FAILED ? -1 : 0, "mmap");
  return Napi::Buffer<uint8_t>::New(args.Env(), static_cast<uint8_t*>(address), size,
                                    [size](Napi::Env, uint8_t* bytes) { munmap(bytes, size); });
}

Napi::Value control(Args args) {
  return Napi::Number::New(args.Env(), check(ioctl(intArg(args[0]), sizeArg(args[1]), bytesArg(args[2]).Data()), "ioctl"));
}

Napi::Value addressOf(Args args) {
  return Napi::BigInt::New(args.Env(), uint64_t(reinterpret_cast<uintptr_t>(bytesArg(args[0]).Data())));
}

Napi::Value plainMemfd(Args args) {
  return Napi::Number::New(args.Env(), check(memfd_create("test", MFD_CLOEXEC), "memfd_create"));
}

Napi::Object init(Napi::Env, Napi::Object exports) {
  define(exports, "map", map);
  define(exports, "ioctl", control);
  define(exports, "addressOf", addressOf);
  define(exports, "memfd", plainMemfd);
  return exports;
}

}  // namespace

NODE_API_MODULE(raw, init)
