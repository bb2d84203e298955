// Sync files and DRM timelines. Nothing here waits: a wait is an fd for the event loop.
#include <linux/sync_file.h>
#include <sys/eventfd.h>

#include "gpu/gpu.h"

namespace {

struct Timeline {
  explicit Timeline(Napi::Value value) : device(unwrap<Device>(value)) {}
  Timeline(const Timeline&) = delete;
  ~Timeline() {
    if (handle) libdrm().drmSyncobjDestroy(fd(), handle);
  }
  int fd() const { return device->fd.get(); }

  std::shared_ptr<Device> device;
  uint32_t handle = 0;
};

Napi::Value hasTimelines(Args args) {
  int fd = unwrap<Device>(args[0])->fd.get();
  uint64_t capable = 0;
  // A kernel that has the call says that there is no handle 0.
  drm::EventRequest request{0, 0, 0, -1, 0};
  return Napi::Boolean::New(args.Env(), libdrm().drmGetCap(fd, drm::kTimelineCapability, &capable) == 0 && capable &&
                                            libdrm().drmIoctl(fd, drm::kEventIoctl, &request) != 0 && errno == ENOENT);
}

Napi::Value createTimeline(Args args) {
  auto timeline = std::make_shared<Timeline>(args[0]);
  check(libdrm().drmSyncobjCreate(timeline->fd(), 0, &timeline->handle), "drmSyncobjCreate");
  return wrap(args.Env(), timeline);
}

Napi::Value importTimeline(Args args) {
  auto timeline = std::make_shared<Timeline>(args[0]);
  check(libdrm().drmSyncobjFDToHandle(timeline->fd(), intArg(args[1]), &timeline->handle), "drmSyncobjFDToHandle");
  return wrap(args.Env(), timeline);
}

Napi::Value exportTimeline(Args args) {
  auto timeline = unwrap<Timeline>(args[0]);
  int fd = -1;
  check(libdrm().drmSyncobjHandleToFD(timeline->fd(), timeline->handle, &fd), "drmSyncobjHandleToFD");
  return Napi::Number::New(args.Env(), fd);
}

Napi::Value shareTimeline(Args args) { return wrap(args.Env(), unwrap<Timeline>(args[0])); }

Napi::Value signalPoint(Args args) {
  auto timeline = unwrap<Timeline>(args[0]);
  uint64_t point = bigArg(args[1]);
  check(libdrm().drmSyncobjTimelineSignal(timeline->fd(), &timeline->handle, &point, 1), "drmSyncobjTimelineSignal");
  return args.Env().Undefined();
}

// With no flags the kernel waits for the point to get a fence, and then for that fence.
Napi::Value watchPoint(Args args) {
  auto timeline = unwrap<Timeline>(args[0]);
  Fd event(check(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd"));
  drm::EventRequest request{timeline->handle, 0, bigArg(args[1]), event.get(), 0};
  check(libdrm().drmIoctl(timeline->fd(), drm::kEventIoctl, &request), "DRM_IOCTL_SYNCOBJ_EVENTFD");
  return Napi::Number::New(args.Env(), event.release());
}

Napi::Value isSyncFile(Args args) {
  sync_file_info info{};
  return Napi::Boolean::New(args.Env(), libdrm().drmIoctl(intArg(args[0]), SYNC_IOC_FILE_INFO, &info) == 0);
}

}  // namespace

void defineFences(Napi::Object exports) {
  define(exports, "hasTimelines", hasTimelines);
  define(exports, "createTimeline", createTimeline);
  define(exports, "importTimeline", importTimeline);
  define(exports, "exportTimeline", exportTimeline);
  define(exports, "shareTimeline", shareTimeline);
  define(exports, "signalPoint", signalPoint);
  define(exports, "watchPoint", watchPoint);
  define(exports, "isSyncFile", isSyncFile);
}
