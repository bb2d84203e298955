// Files, pipes and clocks, and the addon's entry point.
#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <time.h>

#include "sys/sys.h"

namespace {

Napi::Value memfd(Args args) {
  Fd fd(check(memfd_create("wlproxy", MFD_CLOEXEC | MFD_ALLOW_SEALING), "memfd_create"));
  check(ftruncate(fd.get(), static_cast<off_t>(sizeArg(args[0]))), "ftruncate");
  check(fcntl(fd.get(), F_ADD_SEALS, F_SEAL_SHRINK), "fcntl");
  return number(args, fd.release());
}

Napi::Value makePipe(Args args) {
  int fds[2];
  check(pipe2(fds, O_CLOEXEC), "pipe");
  return fdPair(args, fds);
}

Napi::Value notNowOr(Args args, ssize_t count, const char* call) {
  return number(args, count < 0 && (errno == EAGAIN || errno == EINTR) ? -1 : double(check(count, call)));
}

Napi::Value readSome(Args args) {
  Napi::Uint8Array bytes = bytesArg(args[1]);
  return notNowOr(args, read(intArg(args[0]), bytes.Data(), bytes.ByteLength()), "read");
}

Napi::Value writeSome(Args args) {
  Napi::Array list = args[1].As<Napi::Array>();
  iovec parts[256];
  uint32_t count = std::min<uint32_t>(list.Length(), std::size(parts));
  for (uint32_t i = 0; i < count; i++) {
    Napi::Uint8Array bytes = bytesArg(list.Get(i));
    parts[i] = {bytes.Data(), bytes.ByteLength()};
  }
  return notNowOr(args, writev(intArg(args[0]), parts, int(count)), "write");
}

Napi::Value makeFifo(Args args) {
  check(mkfifo(args[0].As<Napi::String>().Utf8Value().c_str(), 0600), "mkfifo");
  return args.Env().Undefined();
}

Napi::Value duplicate(Args args) { return number(args, check(fcntl(intArg(args[0]), F_DUPFD_CLOEXEC, 3), "dup")); }

Napi::Value setNonBlocking(Args args) {
  int fd = intArg(args[0]);
  check(fcntl(fd, F_SETFL, check(fcntl(fd, F_GETFL), "fcntl") | O_NONBLOCK), "fcntl");
  return args.Env().Undefined();
}

Napi::Value setCloseOnExec(Args args) {
  check(fcntl(intArg(args[0]), F_SETFD, FD_CLOEXEC), "fcntl");
  return args.Env().Undefined();
}

Napi::Value isWritable(Args args) {
  return Napi::Boolean::New(args.Env(), (check(fcntl(intArg(args[0]), F_GETFL), "fcntl") & O_ACCMODE) != O_RDONLY);
}

Napi::Value isReady(Args args) {
  pollfd entry{intArg(args[0]), short(intArg(args[1])), 0};
  return Napi::Boolean::New(args.Env(), poll(&entry, 1, 0) > 0);
}

Napi::Value tryLock(Args args) {
  int result = flock(intArg(args[0]), LOCK_EX | LOCK_NB);
  if (result < 0 && errno != EWOULDBLOCK) check(result, "flock");
  return Napi::Boolean::New(args.Env(), result == 0);
}

Napi::Value clockNow(Args args) {
  timespec now{};
  check(clock_gettime(intArg(args[0]), &now), "clock_gettime");
  return Napi::BigInt::New(args.Env(), static_cast<int64_t>(now.tv_sec) * 1000000000 + now.tv_nsec);
}

Napi::Object init(Napi::Env, Napi::Object exports) {
  define(exports, "memfd", memfd);
  define(exports, "pipe", makePipe);
  define(exports, "read", readSome);
  define(exports, "write", writeSome);
  define(exports, "makeFifo", makeFifo);
  define(exports, "duplicate", duplicate);
  define(exports, "setNonBlocking", setNonBlocking);
  define(exports, "setCloseOnExec", setCloseOnExec);
  define(exports, "isWritable", isWritable);
  define(exports, "isReady", isReady);
  define(exports, "tryLock", tryLock);
  define(exports, "clockNow", clockNow);
  defineMemory(exports);
  defineSignals(exports);
  defineSockets(exports);
  defineStandIn(exports);
  defineTerminals(exports);
  defineWatchers(exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(sys, init)
