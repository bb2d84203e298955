// What we use of libdrm, which libgbm itself depends on, and of the kernel's DRM interface.
// test/unit/build/declarations.cc compares this with their headers.
#pragma once

#include <sys/ioctl.h>
#include <sys/types.h>

#include <cstdint>

#include "common/library.h"

namespace drm {

constexpr int kRenderNode = 2;
constexpr uint64_t kTimelineCapability = 0x14;
constexpr uint64_t kInvalidModifier = (uint64_t(1) << 56) - 1;
// The file system of dma-bufs, since Linux 5.3.
constexpr long kDmabufMagic = 0x444d4142;

// The start of a drmDevice, which only libdrm allocates.
struct Nodes {
  char** nodes;
  int available_nodes;
};

// DRM_IOCTL_SYNCOBJ_EVENTFD, of Linux 6.6.
struct EventRequest {
  uint32_t handle, flags;
  uint64_t point;
  int32_t fd;
  uint32_t pad;
};
constexpr unsigned long kEventIoctl = _IOWR('d', 0xCF, EventRequest);

struct Functions {
  Library library{"libdrm.so.2"};
  LIBRARY_FUNCTION(drmIoctl, int(int, unsigned long, void*));
  LIBRARY_FUNCTION(drmGetCap, int(int, uint64_t, uint64_t*));
  LIBRARY_FUNCTION(drmGetNodeTypeFromFd, int(int));
  // Since libdrm 2.4.109.
  OPTIONAL_LIBRARY_FUNCTION(drmGetDeviceFromDevId, int(dev_t, uint32_t, Nodes**));
  LIBRARY_FUNCTION(drmFreeDevice, void(Nodes**));
  LIBRARY_FUNCTION(drmSyncobjCreate, int(int, uint32_t, uint32_t*));
  LIBRARY_FUNCTION(drmSyncobjDestroy, int(int, uint32_t));
  LIBRARY_FUNCTION(drmSyncobjFDToHandle, int(int, int, uint32_t*));
  LIBRARY_FUNCTION(drmSyncobjHandleToFD, int(int, uint32_t, int*));
  LIBRARY_FUNCTION(drmSyncobjTimelineSignal, int(int, const uint32_t*, uint64_t*, uint32_t));
};

}  // namespace drm

inline const drm::Functions& libdrm() {
  static const drm::Functions functions;
  return functions;
}
