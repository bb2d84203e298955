// Compiles only if what the addons declare by hand agrees with the libraries' own headers.
#include <gbm.h>
#include <libdrm/drm_fourcc.h>
#include <linux/magic.h>
#include <xf86drm.h>
#include <zstd.h>

#include "gpu/libdrm.h"
#include "gpu/libgbm.h"
#include "zstd/libzstd.h"

// The library's name for one of our types.
template <typename T>
struct Theirs {
  using Type = T;
};
template <typename T>
struct Theirs<T*> {
  using Type = typename Theirs<T>::Type*;
};
template <typename Result, typename... Arguments>
struct Theirs<Result(Arguments...)> {
  using Type = typename Theirs<Result>::Type(typename Theirs<Arguments>::Type...);
};
#define STANDS_FOR(ours, theirs) \
  template <>                    \
  struct Theirs<ours> {          \
    using Type = theirs;         \
  }
#define SAME_SIZE(ours, theirs) \
  STANDS_FOR(ours, theirs);     \
  static_assert(sizeof(ours) == sizeof(theirs) && alignof(ours) == alignof(theirs))
#define FIELD(ours, name)                                                    \
  static_assert(offsetof(ours, name) == offsetof(Theirs<ours>::Type, name)); \
  static_assert(std::is_same_v<decltype(ours::name), decltype(Theirs<ours>::Type::name)>)
#define FUNCTION(library, name) \
  static_assert(std::is_same_v<Theirs<decltype(library::Functions::name)>::Type, decltype(&name)>)
#define VALUE(ours, theirs) static_assert(uint64_t(ours) == uint64_t(theirs))

SAME_SIZE(zstd::Input, ZSTD_inBuffer);
SAME_SIZE(zstd::Output, ZSTD_outBuffer);
SAME_SIZE(zstd::Directive, ZSTD_EndDirective);
SAME_SIZE(zstd::CompressorParameter, ZSTD_cParameter);
SAME_SIZE(zstd::DecompressorParameter, ZSTD_dParameter);
SAME_SIZE(gbm::FdData, gbm_import_fd_data);
SAME_SIZE(gbm::FdModifierData, gbm_import_fd_modifier_data);
STANDS_FOR(drm::Nodes, drmDevice);

FIELD(zstd::Input, src);
FIELD(zstd::Input, size);
FIELD(zstd::Input, pos);
FIELD(zstd::Output, dst);
FIELD(zstd::Output, size);
FIELD(zstd::Output, pos);
FIELD(gbm::FdData, fd);
FIELD(gbm::FdData, width);
FIELD(gbm::FdData, height);
FIELD(gbm::FdData, stride);
FIELD(gbm::FdData, format);
FIELD(gbm::FdModifierData, width);
FIELD(gbm::FdModifierData, height);
FIELD(gbm::FdModifierData, format);
FIELD(gbm::FdModifierData, num_fds);
FIELD(gbm::FdModifierData, fds);
FIELD(gbm::FdModifierData, strides);
FIELD(gbm::FdModifierData, offsets);
FIELD(gbm::FdModifierData, modifier);
FIELD(drm::Nodes, nodes);
FIELD(drm::Nodes, available_nodes);

VALUE(zstd::kFlush, ZSTD_e_flush);
VALUE(zstd::kEnd, ZSTD_e_end);
VALUE(zstd::kCompressionLevel, ZSTD_c_compressionLevel);
VALUE(zstd::kWindowLog, ZSTD_c_windowLog);
VALUE(zstd::kWindowLogMax, ZSTD_d_windowLogMax);
VALUE(gbm::kUseRendering, GBM_BO_USE_RENDERING);
VALUE(gbm::kUseLinear, GBM_BO_USE_LINEAR);
VALUE(gbm::kTransferRead, GBM_BO_TRANSFER_READ);
VALUE(gbm::kTransferWrite, GBM_BO_TRANSFER_WRITE);
VALUE(gbm::kImportFd, GBM_BO_IMPORT_FD);
VALUE(gbm::kImportFdModifier, GBM_BO_IMPORT_FD_MODIFIER);
VALUE(gbm::kMaxPlanes, GBM_MAX_PLANES);
VALUE(drm::kRenderNode, DRM_NODE_RENDER);
VALUE(drm::kTimelineCapability, DRM_CAP_SYNCOBJ_TIMELINE);
VALUE(drm::kInvalidModifier, DRM_FORMAT_MOD_INVALID);
VALUE(drm::kDmabufMagic, DMA_BUF_MAGIC);

VALUE(drm::kEventIoctl, DRM_IOWR(0xCF, drm::EventRequest));
// Older headers lack this call.
#ifdef DRM_IOCTL_SYNCOBJ_EVENTFD
VALUE(drm::kEventIoctl, DRM_IOCTL_SYNCOBJ_EVENTFD);
VALUE(offsetof(drm::EventRequest, handle), offsetof(drm_syncobj_eventfd, handle));
VALUE(offsetof(drm::EventRequest, flags), offsetof(drm_syncobj_eventfd, flags));
VALUE(offsetof(drm::EventRequest, point), offsetof(drm_syncobj_eventfd, point));
VALUE(offsetof(drm::EventRequest, fd), offsetof(drm_syncobj_eventfd, fd));
VALUE(offsetof(drm::EventRequest, pad), offsetof(drm_syncobj_eventfd, pad));
#endif

// declarations.test.ts adds a FUNCTION line for each function that is loaded.
