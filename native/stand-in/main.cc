// wlproxy-app: the process that a compositor takes for one remote app. It has connected before this
// program starts (see sys/stand-in.cc), so all that is left is to be small, and to wait until it is
// killed or wlproxy closes the other end of its standard input.
#include <dirent.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

namespace {

// Whoever started wlproxy may have left it fds that stay open across exec.
void closeAllButInput() {
  close(STDOUT_FILENO);
  close(STDERR_FILENO);
  DIR* folder = opendir("/proc/self/fd");
  if (!folder) return;
  while (dirent* entry = readdir(folder)) {
    int fd = atoi(entry->d_name);
    if (fd != STDIN_FILENO && fd != dirfd(folder)) close(fd);
  }
  closedir(folder);
}

// All signals have been blocked so far, so one that came since the connection was made acts now.
void unblockSignals() {
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
}

}  // namespace

int main() {
  closeAllButInput();
  unblockSignals();
  char byte;
  return read(STDIN_FILENO, &byte, 1) < 0;
}
