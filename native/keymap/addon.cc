// Looks keys up in an XKB keymap, with the system's libxkbcommon.
#include "common/binding.h"
#include "common/library.h"

namespace {

struct Context;
struct Keymap;
struct State;

constexpr int kNoIncludesOrEnvironment = 3;
constexpr int kLogOnlyCritical = 10;
constexpr int kTextFormat = 1;

const Library& xkb() {
  static const Library library("libxkbcommon.so.0");
  return library;
}

// Takes over what libxkbcommon has made, which is null if it failed.
template <typename T>
std::shared_ptr<T> own(T* object, const char* unref) {
  if (!object) throw std::runtime_error("libxkbcommon cannot read the keymap");
  return {object, xkb().find<void(T*)>(unref)};
}

// A state keeps its keymap alive, and a keymap its context.
Napi::Value compile(Args args) {
  std::string text = args[0].As<Napi::String>().Utf8Value();
  auto context = own(xkb().find<Context*(int)>("xkb_context_new")(kNoIncludesOrEnvironment), "xkb_context_unref");
  xkb().find<void(Context*, int)>("xkb_context_set_log_level")(context.get(), kLogOnlyCritical);
  auto parse = xkb().find<Keymap*(Context*, const char*, int, int)>("xkb_keymap_new_from_string");
  auto keymap = own(parse(context.get(), text.c_str(), kTextFormat, 0), "xkb_keymap_unref");
  return wrap(args.Env(), own(xkb().find<State*(Keymap*)>("xkb_state_new")(keymap.get()), "xkb_state_unref"));
}

Napi::Value symbolOf(Args args) {
  using Mask = uint32_t;
  static auto update = xkb().find<int(State*, Mask, Mask, Mask, uint32_t, uint32_t, uint32_t)>("xkb_state_update_mask");
  static auto lookUp = xkb().find<uint32_t(State*, uint32_t)>("xkb_state_key_get_one_sym");
  auto state = unwrap<State>(args[0]);
  update(state.get(), intArg(args[2]), 0, 0, 0, 0, intArg(args[3]));
  return Napi::Number::New(args.Env(), lookUp(state.get(), intArg(args[1])));
}

Napi::Object init(Napi::Env, Napi::Object exports) {
  define(exports, "compile", compile);
  define(exports, "symbolOf", symbolOf);
  define(exports, "close", closeHandle);
  return exports;
}

}  // namespace

NODE_API_MODULE(keymap, init)
