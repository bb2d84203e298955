// What we use of libgbm. test/unit/build/declarations.cc compares this with gbm.h.
#pragma once

#include <cstdint>

#include "common/library.h"

struct gbm_device;
struct gbm_bo;

namespace gbm {

constexpr uint32_t kUseRendering = 1 << 2, kUseLinear = 1 << 4;
constexpr uint32_t kTransferRead = 1, kTransferWrite = 2;
constexpr uint32_t kImportFd = 0x5503, kImportFdModifier = 0x5504;
constexpr uint32_t kMaxPlanes = 4;

struct FdData {
  int fd;
  uint32_t width, height, stride, format;
};

struct FdModifierData {
  uint32_t width, height, format, num_fds;
  int fds[kMaxPlanes], strides[kMaxPlanes], offsets[kMaxPlanes];
  uint64_t modifier;
};

struct Functions {
  Library library{"libgbm.so.1"};
  LIBRARY_FUNCTION(gbm_create_device, gbm_device*(int));
  LIBRARY_FUNCTION(gbm_device_destroy, void(gbm_device*));
  LIBRARY_FUNCTION(gbm_device_is_format_supported, int(gbm_device*, uint32_t, uint32_t));
  LIBRARY_FUNCTION(gbm_bo_create, gbm_bo*(gbm_device*, uint32_t, uint32_t, uint32_t, uint32_t));
  LIBRARY_FUNCTION(gbm_bo_create_with_modifiers, gbm_bo*(gbm_device*, uint32_t, uint32_t, uint32_t, const uint64_t*, unsigned));
  LIBRARY_FUNCTION(gbm_bo_import, gbm_bo*(gbm_device*, uint32_t, void*, uint32_t));
  LIBRARY_FUNCTION(gbm_bo_destroy, void(gbm_bo*));
  LIBRARY_FUNCTION(gbm_bo_get_width, uint32_t(gbm_bo*));
  LIBRARY_FUNCTION(gbm_bo_get_height, uint32_t(gbm_bo*));
  LIBRARY_FUNCTION(gbm_bo_get_modifier, uint64_t(gbm_bo*));
  LIBRARY_FUNCTION(gbm_bo_get_plane_count, int(gbm_bo*));
  LIBRARY_FUNCTION(gbm_bo_get_offset, uint32_t(gbm_bo*, int));
  LIBRARY_FUNCTION(gbm_bo_get_stride_for_plane, uint32_t(gbm_bo*, int));
  LIBRARY_FUNCTION(gbm_bo_get_fd, int(gbm_bo*));
  // Since Mesa 21.1.
  OPTIONAL_LIBRARY_FUNCTION(gbm_bo_get_fd_for_plane, int(gbm_bo*, int));
  LIBRARY_FUNCTION(gbm_bo_map, void*(gbm_bo*, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t*, void**));
  LIBRARY_FUNCTION(gbm_bo_unmap, void(gbm_bo*, void*));
};

}  // namespace gbm

inline const gbm::Functions& libgbm() {
  static const gbm::Functions functions;
  return functions;
}
