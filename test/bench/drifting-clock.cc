// Preloaded into a program, this makes its monotonic clock run fast by DRIFT_PPM parts in a million.
#include <dlfcn.h>

#include <cstdint>
#include <cstdlib>
#include <ctime>

extern "C" __attribute__((visibility("default"))) int clock_gettime(clockid_t clock, timespec* time) {
  static auto real = reinterpret_cast<int (*)(clockid_t, timespec*)>(dlsym(RTLD_NEXT, "clock_gettime"));
  static double drift = atof(getenv("DRIFT_PPM")) / 1e6;
  int result = real(clock, time);
  if (result != 0 || clock != CLOCK_MONOTONIC) return result;
  int64_t nanos = time->tv_sec * 1000000000LL + time->tv_nsec;
  nanos += static_cast<int64_t>(nanos * drift);
  *time = {nanos / 1000000000, nanos % 1000000000};
  return 0;
}
