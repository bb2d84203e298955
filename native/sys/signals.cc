// Signals, as bytes on a pipe. Node's own handlers cannot say whether a signal came from the
// keyboard, in which case the child has had it already.
#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>

#include "sys/sys.h"

namespace {

int reportFd = -1;

void report(int signal, siginfo_t* info, void*) {
  int saved = errno;
  uint8_t byte = uint8_t(signal | (info->si_code == SI_KERNEL ? 0x80 : 0));
  // A full pipe holds plenty of signals already.
  [[maybe_unused]] ssize_t written = write(reportFd, &byte, 1);
  errno = saved;
}

Napi::Value reportSignals(Args args) {
  int fds[2];
  check(pipe2(fds, O_CLOEXEC | O_NONBLOCK), "pipe");
  reportFd = fds[1];
  Napi::Array signals = args[0].As<Napi::Array>();
  struct sigaction action {};
  action.sa_sigaction = report;
  action.sa_flags = SA_SIGINFO | SA_RESTART;
  for (uint32_t i = 0; i < signals.Length(); i++) check(sigaction(intArg(signals.Get(i)), &action, nullptr), "sigaction");
  return number(args, fds[0]);
}

// Node tells of a child's end, but not of its stop.
Napi::Value stopSignal(Args args) {
  siginfo_t info{};
  bool stopped = waitid(P_PID, id_t(intArg(args[0])), &info, WSTOPPED | WNOHANG) == 0 && info.si_pid != 0;
  return number(args, stopped ? info.si_status : 0);
}

Napi::Value hasExited(Args args) {
  siginfo_t info{};
  int result = waitid(P_PID, id_t(intArg(args[0])), &info, WEXITED | WNOHANG | WNOWAIT);
  return Napi::Boolean::New(args.Env(), result != 0 || info.si_pid != 0);
}

}  // namespace

void defineSignals(Napi::Object exports) {
  define(exports, "reportSignals", reportSignals);
  define(exports, "stopSignal", stopSignal);
  define(exports, "hasExited", hasExited);
}
