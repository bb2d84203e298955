// Giving memory back.
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>

#include "sys/sys.h"

namespace {

// Detaching hands a large buffer's memory back now. The garbage collector would wait for 64 MB.
Napi::Value discard(Args args) {
  napi_detach_arraybuffer(args.Env(), args[0]);
  return args.Env().Undefined();
}

Napi::Value trimMemory(Args args) {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
  return args.Env().Undefined();
}

// Starting touches most of Node's executable, and running little of it. A page that is needed again is mapped
// again from the file, so only a mapping that has never been written to is let go of.
Napi::Value unmapStartUp(Args args) {
  char program[4096]{}, line[4352];
  std::unique_ptr<FILE, int (*)(FILE*)> maps(std::fopen("/proc/self/smaps", "re"), std::fclose);
  if (!maps || readlink("/proc/self/exe", program, sizeof program - 2) <= 0) return args.Env().Undefined();
  std::strcat(program, "\n");
  unsigned long start = 0, end = 0;
  while (std::fgets(line, sizeof line, maps.get())) {
    char* rest;
    unsigned long number = std::strtoul(line, &rest, 16);
    if (*rest == '-') {
      start = number;
      end = std::strtoul(rest + 1, &rest, 16);
      const char* path = std::strchr(rest, '/');
      if (std::strncmp(rest, " r-", 3) != 0 || !path || std::strcmp(path, program) != 0) end = start;
    } else if (end > start && std::strncmp(line, "Anonymous:", 10) == 0 && std::strtoul(line + 10, nullptr, 10) == 0) {
      madvise(reinterpret_cast<void*>(start), end - start, MADV_DONTNEED);
    }
  }
  return args.Env().Undefined();
}

}  // namespace

void defineMemory(Napi::Object exports) {
#ifdef M_ARENA_MAX
  // Each thread would otherwise keep a frame's worth of freed memory of its own.
  mallopt(M_ARENA_MAX, 1);
  // The pieces of a frame reuse memory that is mapped already, and whole pictures go back to the system.
  mallopt(M_MMAP_THRESHOLD, 2 << 20);
  mallopt(M_TRIM_THRESHOLD, 4 << 20);
#endif
  define(exports, "discard", discard);
  define(exports, "trimMemory", trimMemory);
  define(exports, "unmapStartUp", unmapStartUp);
}
