// What every addon needs at its border with JavaScript: arguments, errors and background jobs.
#pragma once

#include <napi.h>

#include <functional>
#include <memory>
#include <stdexcept>
#include <system_error>

#include "common/block.h"

using Args = const Napi::CallbackInfo&;

inline int32_t intArg(Napi::Value value) { return value.As<Napi::Number>().Int32Value(); }

inline size_t sizeArg(Napi::Value value) {
  int64_t size = value.As<Napi::Number>().Int64Value();
  if (size < 0) throw std::range_error("a size is negative");
  return static_cast<size_t>(size);
}

inline Napi::Uint8Array bytesArg(Napi::Value value) { return value.As<Napi::Uint8Array>(); }

inline Span spanArg(Napi::Value value) {
  Napi::Uint8Array bytes = bytesArg(value);
  return {bytes.Data(), bytes.ByteLength()};
}

inline Napi::Value toBuffer(Napi::Env env, Block& block) {
  if (block.size < 64 * 1024) return Napi::Buffer<uint8_t>::Copy(env, block.data(), block.size);
  return Napi::Buffer<uint8_t>::New(env, block.bytes.release(), block.size,
                                    [](Napi::Env, uint8_t* bytes) { delete[] bytes; });
}

// A failed system call becomes an Error with a negative `errno`, as in Node's own modules.
inline Napi::Error toJsError(Napi::Env env, std::exception_ptr thrown) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Napi::Error& error) {
    return error;
  } catch (const std::system_error& error) {
    Napi::Error result = Napi::Error::New(env, error.what());
    result.Set("errno", Napi::Number::New(env, -error.code().value()));
    return result;
  } catch (const std::exception& error) {
    return Napi::Error::New(env, error.what());
  }
}

inline void define(Napi::Object exports, const char* name, Napi::Value (*function)(Args)) {
  auto call = [function](Args args) -> Napi::Value {
    try {
      return function(args);
    } catch (...) {
      throw toJsError(args.Env(), std::current_exception());
    }
  };
  exports.Set(name, Napi::Function::New(exports.Env(), call, name));
}

// A native object as JavaScript holds it. `closeHandle` lets go of it at once, without waiting for
// the garbage collector; a job that is still running keeps its own reference.
template <typename T>
Napi::Value wrap(Napi::Env env, std::shared_ptr<T> object) {
  using Handle = std::shared_ptr<void>;
  return Napi::External<Handle>::New(env, new Handle(std::move(object)),
                                     [](Napi::Env, Handle* handle) { delete handle; });
}

template <typename T>
std::shared_ptr<T> unwrap(Napi::Value value) {
  const std::shared_ptr<void>& handle = *value.As<Napi::External<std::shared_ptr<void>>>().Data();
  if (!handle) throw std::logic_error("a native object was used after it was closed");
  return std::static_pointer_cast<T>(handle);
}

inline Napi::Value closeHandle(Args args) {
  args[0].As<Napi::External<std::shared_ptr<void>>>().Data()->reset();
  return args.Env().Undefined();
}

// `work` must not touch JavaScript. It returns the function that makes its result.
using Finish = std::function<Napi::Value(Napi::Env)>;
using Work = std::function<Finish()>;

inline Napi::Value nothing(Napi::Env env) { return env.Undefined(); }

// Does the work now and returns its result, or, when the call's first argument is true, on Node's
// thread pool and returns a promise. The call's arguments stay alive until the work is done.
inline Napi::Value run(Args args, Work work) {
  if (!args[0].As<Napi::Boolean>().Value()) return work()(args.Env());

  struct Job : Napi::AsyncWorker {
    Job(Args args, Work work)
        : AsyncWorker(args.Env()), deferred(Napi::Promise::Deferred::New(args.Env())), work(std::move(work)) {
      Napi::Array all = Napi::Array::New(args.Env(), args.Length());
      for (uint32_t i = 0; i < args.Length(); i++) all[i] = args[i];
      arguments = Napi::Persistent(all.As<Napi::Object>());
    }
    void Execute() override {
      try {
        finish = work();
      } catch (...) {
        thrown = std::current_exception();
      }
    }
    void OnOK() override {
      try {
        if (thrown) std::rethrow_exception(thrown);
        deferred.Resolve(finish(Env()));
      } catch (...) {
        deferred.Reject(toJsError(Env(), std::current_exception()).Value());
      }
    }
    Napi::Promise::Deferred deferred;
    Napi::ObjectReference arguments;
    Work work;
    Finish finish;
    std::exception_ptr thrown;
  };
  Job* job = new Job(args, std::move(work));
  job->Queue();
  return job->deferred.Promise();
}
