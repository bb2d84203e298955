// wlproxy-tty TERMINAL PROGRAM ARGV0 [ARGUMENT...]: becomes the program, in a session of its own that has
// this controlling terminal. Node cannot do that between its fork and its exec.
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

int main(int count, char** words) {
  if (count < 4) return 2;
  int terminal = open(words[1], O_RDWR | O_NOCTTY | O_CLOEXEC);
  if (terminal < 0 || setsid() < 0 || ioctl(terminal, TIOCSCTTY, 0) < 0) {
    fprintf(stderr, "wlproxy: cannot use the terminal %s: %s\n", words[1], strerror(errno));
    return 126;
  }
  execvp(words[2], words + 3);
  int error = errno;
  fprintf(stderr, "wlproxy: cannot run %s: %s\n", words[2], strerror(error));
  return error == ENOENT ? 127 : 126;
}
