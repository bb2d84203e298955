// Starts and reaps the child that stands in for an app. A socket's peer is whichever process called
// connect, so the child connects a socket that it shares with us, and drops its own copy at exec.
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "sys/sys.h"

namespace {

struct Plan {
  char* const* arguments;
  const char* program;
  const sockaddr_un* address;  // Null for a child that connects to nothing.
  int socket, lifeline, report;
};

// Also discards what was sent to wlproxy's group, such as a Ctrl-C. That must be done before connecting,
// because from then on a signal can be meant for this process.
bool leaveGroup() {
  if (setsid() < 0) return false;
  for (int number = 1; number < NSIG; number++) {
    signal(number, SIG_IGN);
    signal(number, SIG_DFL);
  }
  return true;
}

// This runs on the parent's memory, so it makes only system calls.
[[noreturn]] void becomeStandIn(const Plan& plan) {
  char* const environment[] = {nullptr};
  // The lifeline alone would not end a child that has been stopped.
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (leaveGroup() && chdir("/") == 0 && dup2(plan.lifeline, STDIN_FILENO) >= 0 &&
      (!plan.address ||
       connect(plan.socket, reinterpret_cast<const sockaddr*>(plan.address), sizeof *plan.address) == 0)) {
    execve(plan.program, plan.arguments, environment);
  }
  int error = errno;
  _exit(write(plan.report, &error, sizeof error) < 0 ? 126 : 127);
}

// Unlike fork, vfork costs the same whatever the size of the heap. Returns a pid or a negative errno.
[[gnu::noinline]] pid_t spawn(const Plan& plan) {
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);  // None of our handlers may run in the child.
  pid_t pid = vfork();
  if (pid == 0) becomeStandIn(plan);
  int error = errno;
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return pid < 0 ? -error : pid;
}

struct Pipe {
  Pipe() {
    int fds[2];
    check(pipe2(fds, O_CLOEXEC), "pipe");
    readEnd = Fd(fds[0]);
    writeEnd = Fd(fds[1]);
  }
  Fd readEnd, writeEnd;
};

Napi::Value startStandIn(Args args) {
  std::string program = args[0].As<Napi::String>();
  std::string name = program.substr(program.rfind('/') + 1);
  char* const arguments[] = {name.data(), nullptr};
  check(access(program.c_str(), X_OK), "access");
  Fd socket = unixSocket();
  Pipe lifeline, report;
  bool connects = args[1].IsString();
  sockaddr_un address = connects ? unixAddress(args[1]) : sockaddr_un{};
  pid_t pid = spawn({arguments, program.c_str(), connects ? &address : nullptr, socket.get(), lifeline.readEnd.get(),
                     report.writeEnd.get()});
  if (pid < 0) throw std::system_error(-pid, std::generic_category(), "vfork");

  report.writeEnd = Fd();
  int error = 0;
  while (read(report.readEnd.get(), &error, sizeof error) < 0 && errno == EINTR) continue;
  if (error != 0) {
    while (waitpid(pid, nullptr, 0) < 0 && errno == EINTR) continue;
    throw std::system_error(error, std::generic_category(), name);
  }
  Napi::Object started = Napi::Object::New(args.Env());
  started["pid"] = number(args, pid);
  started["socket"] = number(args, socket.release());
  started["lifeline"] = number(args, lifeline.writeEnd.release());
  return started;
}

Napi::Value reap(Args args) {
  int status = 0;
  pid_t pid = waitpid(intArg(args[0]), &status, WNOHANG);
  return number(args, pid == 0 ? -1 : pid > 0 && WIFSIGNALED(status) ? WTERMSIG(status) : 0);
}

}  // namespace

void defineStandIn(Napi::Object exports) {
  define(exports, "startStandIn", startStandIn);
  define(exports, "reap", reap);
}
