// What the parts of the GPU addon share. src/native/gpu.ts describes each call.
#pragma once

#include <mutex>

#include "common/binding.h"
#include "common/fd.h"
#include "gpu/libdrm.h"
#include "gpu/libgbm.h"

struct Device {
  Fd fd;
  std::unique_ptr<gbm_device, void (*)(gbm_device*)> gbm{nullptr, libgbm().gbm_device_destroy};
  // Mesa maps through one context for each device, and a context serves one thread at a time.
  std::mutex mapping;
};

inline uint32_t uintArg(Napi::Value value) { return value.As<Napi::Number>().Uint32Value(); }

inline uint64_t bigArg(Napi::Value value) {
  bool exact;
  return value.As<Napi::BigInt>().Uint64Value(&exact);
}

void defineImages(Napi::Object exports);
void defineFences(Napi::Object exports);
