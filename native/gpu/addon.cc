// Devices, and the addon's entry point.
#include <fcntl.h>
#include <sys/stat.h>

#include <cstring>

#include "gpu/gpu.h"

namespace {

Napi::Value openDevice(Args args) {
  auto device = std::make_shared<Device>();
  device->fd = Fd(check(open(args[0].As<Napi::String>().Utf8Value().c_str(), O_RDWR | O_CLOEXEC | O_NOCTTY), "open"));
  if (libdrm().drmGetNodeTypeFromFd(device->fd.get()) < 0) throw std::runtime_error("it is not a DRM device");
  device->gbm.reset(libgbm().gbm_create_device(device->fd.get()));
  if (!device->gbm) throw std::runtime_error("GBM has no driver for it");
  return wrap(args.Env(), device);
}

Napi::Value renderNodeOf(Args args) {
  Span bytes = spanArg(args[0]);
  dev_t id;
  drm::Nodes* found = nullptr;
  if (bytes.size != sizeof id || !libdrm().drmGetDeviceFromDevId) return args.Env().Undefined();
  std::memcpy(&id, bytes.data, sizeof id);
  if (libdrm().drmGetDeviceFromDevId(id, 0, &found) != 0) return args.Env().Undefined();
  std::string path = found->available_nodes & (1 << drm::kRenderNode) ? found->nodes[drm::kRenderNode] : "";
  libdrm().drmFreeDevice(&found);
  return path.empty() ? args.Env().Undefined() : Napi::String::New(args.Env(), path);
}

Napi::Value knowsFormat(Args args) {
  return Napi::Boolean::New(args.Env(), libgbm().gbm_device_is_format_supported(unwrap<Device>(args[0])->gbm.get(), uintArg(args[1]), 0));
}

Napi::Object init(Napi::Env env, Napi::Object exports) {
  try {
    libgbm();
    libdrm();
  } catch (const std::runtime_error& error) {
    throw Napi::Error::New(env, error.what());
  }
  define(exports, "openDevice", openDevice);
  define(exports, "renderNodeOf", renderNodeOf);
  define(exports, "knowsFormat", knowsFormat);
  define(exports, "close", closeHandle);
  defineImages(exports);
  defineFences(exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(gpu, init)
