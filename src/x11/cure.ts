// What to do about a missing Xwayland. It is apart, so that `wlproxy doctor` loads nothing else of X11.

export const XWAYLAND_CURE =
  "install xwayland (Debian's name; xorg-x11-server-Xwayland on Fedora) on the host of the apps";
