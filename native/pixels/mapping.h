// A shared file in our address space, safe to touch even if its owner truncates it.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

class Mapping {
 public:
  // Maps for writing too, where the fd allows. The fd stays the caller's.
  Mapping(int fd, size_t size);
  // More of the same file. `smaller` stays valid for whoever is still using it.
  Mapping(const Mapping& smaller, size_t size);
  Mapping(const Mapping&) = delete;
  ~Mapping();

  uint8_t* data() const { return data_; }
  size_t size() const { return size_; }
  bool writable() const { return writable_; }
  // Once true, the memory is private zeros and no longer the file.
  bool truncated() const { return truncated_; }

  // While one lives, a SIGBUS inside the mapping, on any thread, only sets `truncated`.
  class Guard {
   public:
    explicit Guard(Mapping* mapping);
    Guard(const Guard&) = delete;
    ~Guard();

   private:
    Mapping* mapping_;
    size_t slot_ = 0;
  };

  // For the signal handler: takes the fault if `address` is inside.
  bool absorbFault(const void* address);

 private:
  uint8_t* data_;
  size_t size_;
  bool writable_ = true;
  std::atomic<bool> truncated_{false};
};
