// Ptys, and the modes and size of a terminal. Modes go by name, since their numbers differ between processors.
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>

#include "sys/sys.h"

namespace {

struct Flag {
  const char* name;
  tcflag_t termios::*field;
  tcflag_t bits;
};

struct Key {
  const char* name;
  int index;
};

#define INPUT(name) {#name, &termios::c_iflag, name}
#define OUTPUT(name) {#name, &termios::c_oflag, name}
#define LOCAL(name) {#name, &termios::c_lflag, name}
#define KEY(name) {#name, name}

constexpr Flag FLAGS[] = {
    INPUT(IGNPAR), INPUT(PARMRK),  INPUT(INPCK),  INPUT(ISTRIP), INPUT(INLCR),   INPUT(IGNCR),   INPUT(ICRNL),
    INPUT(IUCLC),  INPUT(IXON),    INPUT(IXANY),  INPUT(IXOFF),  INPUT(IMAXBEL), INPUT(IUTF8),   OUTPUT(OPOST),
    OUTPUT(OLCUC), OUTPUT(ONLCR),  OUTPUT(OCRNL), OUTPUT(ONOCR), OUTPUT(ONLRET), LOCAL(ISIG),    LOCAL(ICANON),
    LOCAL(ECHO),   LOCAL(ECHOE),   LOCAL(ECHOK),  LOCAL(ECHONL), LOCAL(NOFLSH),  LOCAL(TOSTOP),  LOCAL(IEXTEN),
    LOCAL(ECHOKE), LOCAL(ECHOCTL),
};
constexpr Key KEYS[] = {
    KEY(VINTR), KEY(VQUIT), KEY(VERASE),   KEY(VKILL),   KEY(VEOF),   KEY(VEOL),     KEY(VEOL2), KEY(VSTART),
    KEY(VSTOP), KEY(VSUSP), KEY(VREPRINT), KEY(VWERASE), KEY(VLNEXT), KEY(VDISCARD), KEY(VMIN),  KEY(VTIME),
};

struct Dimension {
  const char* name;
  unsigned short winsize::*field;
};

constexpr Dimension DIMENSIONS[] = {{"rows", &winsize::ws_row},
                                    {"columns", &winsize::ws_col},
                                    {"width", &winsize::ws_xpixel},
                                    {"height", &winsize::ws_ypixel}};

Napi::Value openPty(Args args) {
  Fd master(check(posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC | O_NONBLOCK), "posix_openpt"));
  check(grantpt(master.get()), "grantpt");
  check(unlockpt(master.get()), "unlockpt");
  char path[64];
  if (int error = ptsname_r(master.get(), path, sizeof path))
    throw std::system_error(error, std::generic_category(), "ptsname");
  Fd slave(check(open(path, O_RDWR | O_NOCTTY | O_CLOEXEC), "open"));
  Napi::Object pty = Napi::Object::New(args.Env());
  pty["path"] = Napi::String::New(args.Env(), path);
  pty["master"] = number(args, master.release());
  pty["slave"] = number(args, slave.release());
  return pty;
}

termios modesOf(int fd) {
  termios modes{};
  check(tcgetattr(fd, &modes), "tcgetattr");
  return modes;
}

Napi::Value terminalModes(Args args) {
  termios modes = modesOf(intArg(args[0]));
  Napi::Object named = Napi::Object::New(args.Env());
  for (const Flag& flag : FLAGS) named[flag.name] = number(args, (modes.*flag.field & flag.bits) != 0);
  for (const Key& key : KEYS) named[key.name] = number(args, modes.c_cc[key.index]);
  return named;
}

Napi::Value setTerminalModes(Args args) {
  termios modes = modesOf(intArg(args[0]));
  Napi::Object named = args[1].As<Napi::Object>();
  for (const Flag& flag : FLAGS) {
    Napi::Value value = named.Get(flag.name);
    if (value.IsNumber()) modes.*flag.field = (modes.*flag.field & ~flag.bits) | (intArg(value) ? flag.bits : 0);
  }
  for (const Key& key : KEYS) {
    Napi::Value value = named.Get(key.name);
    if (value.IsNumber()) modes.c_cc[key.index] = cc_t(intArg(value));
  }
  check(tcsetattr(intArg(args[0]), TCSANOW, &modes), "tcsetattr");
  return args.Env().Undefined();
}

Napi::Value terminalSize(Args args) {
  winsize size{};
  check(ioctl(intArg(args[0]), TIOCGWINSZ, &size), "ioctl");
  Napi::Object named = Napi::Object::New(args.Env());
  for (const Dimension& each : DIMENSIONS) named[each.name] = number(args, size.*each.field);
  return named;
}

Napi::Value setTerminalSize(Args args) {
  winsize size{};
  Napi::Object named = args[1].As<Napi::Object>();
  for (const Dimension& each : DIMENSIONS) {
    Napi::Value value = named.Get(each.name);
    if (value.IsNumber()) size.*each.field = static_cast<unsigned short>(intArg(value));
  }
  check(ioctl(intArg(args[0]), TIOCSWINSZ, &size), "ioctl");
  return args.Env().Undefined();
}

Napi::Value askToRedraw(Args args) {
  pid_t group = tcgetpgrp(intArg(args[0]));
  if (group > 1) kill(-group, SIGWINCH);
  return args.Env().Undefined();
}

}  // namespace

void defineTerminals(Napi::Object exports) {
  define(exports, "openPty", openPty);
  define(exports, "terminalModes", terminalModes);
  define(exports, "setTerminalModes", setTerminalModes);
  define(exports, "terminalSize", terminalSize);
  define(exports, "setTerminalSize", setTerminalSize);
  define(exports, "askToRedraw", askToRedraw);
}
