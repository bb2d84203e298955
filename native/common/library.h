// A system library that is loaded at run time, so that building needs no headers and a missing library
// costs only its feature. It stays loaded for as long as the process runs.
#pragma once

#include <dlfcn.h>

#include <stdexcept>
#include <string>
#include <type_traits>

class Library {
 public:
  // Keeps a library's calls to itself from reaching functions of the same names in Node.js. Neither musl
  // nor the sanitizers allow that.
#if defined(RTLD_DEEPBIND) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
  static constexpr int kOwnSymbolsFirst = RTLD_DEEPBIND;
#else
  static constexpr int kOwnSymbolsFirst = 0;
#endif

  explicit Library(const char* name, int flags = 0) : handle_(dlopen(name, RTLD_NOW | RTLD_LOCAL | flags)) {
    if (!handle_) throw std::runtime_error(dlerror());
  }

  template <typename Function>
  Function* find(const char* name) const {
    void* symbol = dlsym(handle_, name);
    if (!symbol) throw std::runtime_error(dlerror());
    return reinterpret_cast<Function*>(symbol);
  }

  template <typename Function>
  Function* findIfPresent(const char* name) const {
    return reinterpret_cast<Function*>(dlsym(handle_, name));
  }

 private:
  void* handle_;
};

// These declare a member that points to the function of its name and type in the member `library`.
// An optional one is null where the library is too old to have it.
#define LIBRARY_FUNCTION(name, ...) std::add_pointer_t<__VA_ARGS__> name = library.find<__VA_ARGS__>(#name)
#define OPTIONAL_LIBRARY_FUNCTION(name, ...) \
  std::add_pointer_t<__VA_ARGS__> name = library.findIfPresent<__VA_ARGS__>(#name)
