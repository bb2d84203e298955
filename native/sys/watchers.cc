// Tells JavaScript when an fd is ready, on Node's own event loop.
//
// All watched fds share one epoll set, and libuv watches that. Handing them to libuv one by one
// would switch each to non-blocking mode, which the process that shares it would notice.
#include <sys/epoll.h>

#include "sys/sys.h"

// The few libuv calls needed, declared here because the Node-API headers do not include libuv's.
// They have been stable throughout libuv 1.
extern "C" {
struct uv_poll_s;
size_t uv_handle_size(int type);
int uv_poll_init(uv_loop_s* loop, uv_poll_s* handle, int fd);
int uv_poll_start(uv_poll_s* handle, int events, void (*callback)(uv_poll_s*, int, int));
void uv_ref(void* handle);
void uv_unref(void* handle);
}

namespace {

constexpr int kUvPoll = 8;
constexpr int kUvReadable = 1;

// Lives as long as the process.
struct Poller {
  Fd epoll;
  std::unique_ptr<char[]> handle;
  Napi::FunctionReference callback;
  Napi::AsyncContext context;
}* poller = nullptr;

void onReady(uv_poll_s*, int, int) {
  epoll_event events[64];
  int count = epoll_wait(poller->epoll.get(), events, 64, 0);
  Napi::Env env = poller->callback.Env();
  for (int i = 0; i < count; i++) {
    Napi::HandleScope scope(env);
    try {
      napi_value id = Napi::Number::New(env, static_cast<double>(events[i].data.u64));
      poller->callback.MakeCallback(env.Global(), {id, Napi::Number::New(env, events[i].events)}, poller->context);
    } catch (const Napi::Error& error) {
      napi_fatal_exception(env, error.Value());
    }
  }
}

Napi::Value startPoller(Args args) {
  if (poller) throw std::logic_error("the poller is already running");
  poller = new Poller{Fd(check(epoll_create1(EPOLL_CLOEXEC), "epoll_create")),
                      std::make_unique<char[]>(uv_handle_size(kUvPoll)),
                      Napi::Persistent(args[0].As<Napi::Function>()), Napi::AsyncContext(args.Env(), "wlproxy")};
  uv_loop_s* loop = nullptr;
  napi_get_uv_event_loop(args.Env(), &loop);
  auto* handle = reinterpret_cast<uv_poll_s*>(poller->handle.get());
  if (uv_poll_init(loop, handle, poller->epoll.get()) != 0 || uv_poll_start(handle, kUvReadable, onReady) != 0)
    throw std::runtime_error("libuv cannot watch an epoll fd");
  return args.Env().Undefined();
}

Napi::Value keepAlive(Args args) {
  (args[0].As<Napi::Boolean>().Value() ? uv_ref : uv_unref)(poller->handle.get());
  return args.Env().Undefined();
}

// (fd, id, previous events, events), where no events means not in the set.
Napi::Value setInterest(Args args) {
  epoll_event event{};
  event.data.u64 = sizeArg(args[1]);
  event.events = static_cast<uint32_t>(intArg(args[3]));
  int operation = event.events == 0 ? EPOLL_CTL_DEL : intArg(args[2]) == 0 ? EPOLL_CTL_ADD : EPOLL_CTL_MOD;
  check(epoll_ctl(poller->epoll.get(), operation, intArg(args[0]), &event), "epoll_ctl");
  return args.Env().Undefined();
}

}  // namespace

void defineWatchers(Napi::Object exports) {
  define(exports, "startPoller", startPoller);
  define(exports, "keepAlive", keepAlive);
  define(exports, "setInterest", setInterest);
}
