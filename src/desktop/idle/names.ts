export const SCREEN_SAVER = {
  destination: 'org.freedesktop.ScreenSaver',
  path: '/org/freedesktop/ScreenSaver',
  interface: 'org.freedesktop.ScreenSaver',
};

export const GNOME_SESSION = {
  destination: 'org.gnome.SessionManager',
  path: '/org/gnome/SessionManager',
  interface: 'org.gnome.SessionManager',
};

/** The portal's flag for the screen, which is GNOME's too. */
export const PORTAL_IDLE = 8;
export const LONGEST_REASON = 200;
