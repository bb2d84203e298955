#include "pixels/mapping.h"

#include <signal.h>
#include <sys/mman.h>

#include <mutex>
#include <stdexcept>
#include <thread>

#include "common/fd.h"

namespace {

// More than libuv can have threads, each of which guards two mappings at most.
constexpr size_t kSlots = 2048;
std::atomic<Mapping*> guarded[kSlots];
std::atomic<int> handlersRunning{0};
struct sigaction previousAction;

void onBusError(int, siginfo_t* info, void*) {
  handlersRunning++;
  bool absorbed = false;
  for (size_t slot = 0; slot < kSlots && !absorbed; slot++) {
    Mapping* mapping = guarded[slot];
    absorbed = mapping && mapping->absorbFault(info->si_addr);
  }
  handlersRunning--;
  if (absorbed) return;
  sigaction(SIGBUS, &previousAction, nullptr);
  raise(SIGBUS);
}

void installHandler() {
  struct sigaction action {};
  action.sa_sigaction = onBusError;
  action.sa_flags = SA_SIGINFO;
  check(sigaction(SIGBUS, &action, &previousAction), "sigaction");
}

uint8_t* checkMapped(void* address) {
  check(address == MAP_FAILED ? -1 : 0, "mmap");
  return static_cast<uint8_t*>(address);
}

}  // namespace

Mapping::Mapping(int fd, size_t size) : size_(size) {
  static std::once_flag installed;
  std::call_once(installed, installHandler);
  void* address = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  if (address == MAP_FAILED && (errno == EACCES || errno == EPERM)) {
    writable_ = false;
    address = mmap(nullptr, size, PROT_READ, MAP_SHARED, fd, 0);
  }
  data_ = checkMapped(address);
}

// An old size of 0 asks mremap for a second mapping, so the fd need not be kept.
Mapping::Mapping(const Mapping& smaller, size_t size)
    : data_(checkMapped(mremap(smaller.data_, 0, size, MREMAP_MAYMOVE))), size_(size), writable_(smaller.writable_) {}

Mapping::~Mapping() { munmap(data_, size_); }

bool Mapping::absorbFault(const void* address) {
  if (address < data_ || address >= data_ + size_) return false;
  truncated_ = true;
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_NORESERVE;
  return mmap(data_, size_, PROT_READ | PROT_WRITE, flags, -1, 0) != MAP_FAILED;
}

Mapping::Guard::Guard(Mapping* mapping) : mapping_(mapping) {
  if (!mapping) return;
  for (Mapping* empty = nullptr; !guarded[slot_].compare_exchange_strong(empty, mapping); empty = nullptr)
    slot_ = (slot_ + 1) % kSlots;
}

Mapping::Guard::~Guard() {
  if (!mapping_) return;
  guarded[slot_] = nullptr;
  // Another thread's handler may still be looking at the mapping, which can be freed after this.
  while (handlersRunning > 0) std::this_thread::yield();
}
