// dma-bufs through GBM. The driver's own mapping undoes tiling and compression, and copies out of
// video memory, which the CPU can read only very slowly.
#include <linux/dma-buf.h>
#include <sys/vfs.h>

#include <cstring>
#include <vector>

#include "gpu/gpu.h"

namespace {

struct Image {
  // The device is declared first, so that it outlasts the buffer.
  std::shared_ptr<Device> device;
  std::unique_ptr<gbm_bo, void (*)(gbm_bo*)> bo;
};

std::shared_ptr<Image> own(std::shared_ptr<Device> device, gbm_bo* bo, const char* call) {
  if (!bo) throw std::system_error(errno ? errno : EINVAL, std::generic_category(), call);
  return std::make_shared<Image>(Image{std::move(device), {bo, libgbm().gbm_bo_destroy}});
}

int exportPlane(gbm_bo* bo, int plane) {
  if (libgbm().gbm_bo_get_fd_for_plane) return check(libgbm().gbm_bo_get_fd_for_plane(bo, plane), "gbm_bo_get_fd_for_plane");
  if (plane > 0) throw std::runtime_error("this libgbm is too old to export a dma-buf of several planes");
  return check(libgbm().gbm_bo_get_fd(bo), "gbm_bo_get_fd");
}

// (device, width, height, format, layout), where the layout is "linear", "any" or a list of modifiers.
Napi::Value create(Args args) {
  Napi::Env env = args.Env();
  auto device = unwrap<Device>(args[0]);
  uint32_t width = uintArg(args[1]), height = uintArg(args[2]), format = uintArg(args[3]);
  gbm_bo* bo;
  errno = 0;
  if (args[4].IsArray()) {
    Napi::Array list = args[4].As<Napi::Array>();
    std::vector<uint64_t> modifiers;
    for (uint32_t i = 0; i < list.Length(); i++) modifiers.push_back(bigArg(list.Get(i)));
    bo = libgbm().gbm_bo_create_with_modifiers(device->gbm.get(), width, height, format, modifiers.data(), modifiers.size());
  } else {
    bool linear = args[4].As<Napi::String>().Utf8Value() == "linear";
    uint32_t usage = linear ? gbm::kUseLinear : 0;
    bo = libgbm().gbm_bo_create(device->gbm.get(), width, height, format, usage | gbm::kUseRendering);
    // Some drivers cannot render to linear buffers, and we only ever copy into them.
    if (!bo) bo = libgbm().gbm_bo_create(device->gbm.get(), width, height, format, usage);
  }
  auto image = own(device, bo, "gbm_bo_create");

  std::vector<Fd> fds;
  for (int plane = 0; plane < libgbm().gbm_bo_get_plane_count(bo); plane++)
    fds.emplace_back(exportPlane(bo, plane));
  Napi::Array planes = Napi::Array::New(env);
  for (uint32_t i = 0; i < fds.size(); i++) {
    Napi::Object plane = Napi::Object::New(env);
    plane["offset"] = libgbm().gbm_bo_get_offset(bo, int(i));
    plane["stride"] = libgbm().gbm_bo_get_stride_for_plane(bo, int(i));
    plane["fd"] = fds[i].release();
    planes[i] = plane;
  }
  Napi::Object result = Napi::Object::New(env);
  result["image"] = wrap(env, image);
  result["modifier"] = Napi::BigInt::New(env, libgbm().gbm_bo_get_modifier(bo));
  result["planes"] = planes;
  return result;
}

// (device, width, height, format, modifier, planes)
Napi::Value import(Args args) {
  auto device = unwrap<Device>(args[0]);
  Napi::Array planes = args[5].As<Napi::Array>();
  gbm::FdModifierData data{};
  data.width = uintArg(args[1]);
  data.height = uintArg(args[2]);
  data.format = uintArg(args[3]);
  data.modifier = bigArg(args[4]);
  data.num_fds = planes.Length();
  if (data.num_fds == 0 || data.num_fds > gbm::kMaxPlanes) throw std::range_error("a dma-buf has one to four planes");
  for (uint32_t i = 0; i < data.num_fds; i++) {
    Napi::Object plane = planes.Get(i).As<Napi::Object>();
    data.fds[i] = intArg(plane.Get("fd"));
    data.offsets[i] = intArg(plane.Get("offset"));
    data.strides[i] = intArg(plane.Get("stride"));
  }
  errno = 0;
  gbm_bo* bo = libgbm().gbm_bo_import(device->gbm.get(), gbm::kImportFdModifier, &data, 0);
  // A driver that knows no modifiers has only this older form.
  if (!bo && data.num_fds == 1 && data.offsets[0] == 0 && data.modifier == drm::kInvalidModifier) {
    gbm::FdData plain{data.fds[0], data.width, data.height, uint32_t(data.strides[0]), data.format};
    bo = libgbm().gbm_bo_import(device->gbm.get(), gbm::kImportFd, &plain, 0);
  }
  return wrap(args.Env(), own(device, bo, "gbm_bo_import"));
}

// (background, image, bytes, stride, rowBytes, writing, flip, top, rows). `top` counts in the copy.
Napi::Value transfer(Args args) {
  auto image = unwrap<Image>(args[1]);
  Span bytes = spanArg(args[2]);
  size_t stride = sizeArg(args[3]), rowBytes = sizeArg(args[4]);
  bool writing = args[5].ToBoolean(), flip = args[6].ToBoolean();
  uint32_t width = libgbm().gbm_bo_get_width(image->bo.get()), height = libgbm().gbm_bo_get_height(image->bo.get());
  uint32_t top = uintArg(args[7]), rows = uintArg(args[8]);
  if (rows == 0 || top >= height || rows > height - top) throw std::range_error("those rows are not in the image");
  if (stride * (height - 1) + rowBytes > bytes.size) throw std::range_error("an image is larger than its copy");
  return run(args, [=]() -> Finish {
    std::lock_guard lock(image->device->mapping);
    // The mapping may be a staging copy, so its stride need not be the buffer's.
    uint32_t mappedStride = 0;
    void* cookie = nullptr;
    void* mapped = libgbm().gbm_bo_map(image->bo.get(), 0, flip ? height - top - rows : top, width, rows, writing ? gbm::kTransferWrite : gbm::kTransferRead, &mappedStride, &cookie);
    if (!mapped) throw std::runtime_error("the driver cannot map this dma-buf");
    for (uint32_t y = 0; y < rows && mappedStride >= rowBytes; y++) {
      uint8_t* theirs = static_cast<uint8_t*>(mapped) + size_t(flip ? rows - 1 - y : y) * mappedStride;
      uint8_t* ours = const_cast<uint8_t*>(bytes.data) + (top + y) * stride;
      std::memcpy(writing ? theirs : ours, writing ? ours : theirs, rowBytes);
    }
    libgbm().gbm_bo_unmap(image->bo.get(), cookie);
    if (mappedStride < rowBytes) throw std::runtime_error("the driver maps this dma-buf with rows that are too short");
    return nothing;
  });
}

// (background, fd, ending, writing)
Napi::Value bracketAccess(Args args) {
  uint64_t flags = (args[2].ToBoolean() ? DMA_BUF_SYNC_END : DMA_BUF_SYNC_START) | (args[3].ToBoolean() ? DMA_BUF_SYNC_WRITE : DMA_BUF_SYNC_READ);
  return run(args, [fd = intArg(args[1]), flags]() -> Finish {
    dma_buf_sync sync{flags};
    check(libdrm().drmIoctl(fd, DMA_BUF_IOCTL_SYNC, &sync), "DMA_BUF_IOCTL_SYNC");
    return nothing;
  });
}

Napi::Value isDmabuf(Args args) {
  struct statfs system {};
  return Napi::Boolean::New(args.Env(), fstatfs(intArg(args[0]), &system) == 0 && system.f_type == drm::kDmabufMagic);
}

Napi::Value sizeOf(Args args) { return Napi::Number::New(args.Env(), double(lseek(intArg(args[0]), 0, SEEK_END))); }

}  // namespace

void defineImages(Napi::Object exports) {
  define(exports, "create", create);
  define(exports, "import", import);
  define(exports, "transfer", transfer);
  define(exports, "bracketAccess", bracketAccess);
  define(exports, "isDmabuf", isDmabuf);
  define(exports, "sizeOf", sizeOf);
}
