// A system library that is loaded at run time, so that building needs no headers and a missing library
// costs only its feature. It stays loaded for as long as the process runs.
#pragma once

#include <dlfcn.h>

#include <stdexcept>
#include <string>

class Library {
 public:
  explicit Library(const char* name) : handle_(dlopen(name, RTLD_NOW | RTLD_LOCAL)) {
    if (!handle_) throw std::runtime_error(dlerror());
  }

  template <typename Function>
  Function* find(const char* name) const {
    void* symbol = dlsym(handle_, name);
    if (!symbol) throw std::runtime_error(dlerror());
    return reinterpret_cast<Function*>(symbol);
  }

 private:
  void* handle_;
};
