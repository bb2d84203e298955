export const WATCHER = {
  destination: 'org.kde.StatusNotifierWatcher',
  path: '/StatusNotifierWatcher',
  interface: 'org.kde.StatusNotifierWatcher',
};
export const ITEM = { path: '/StatusNotifierItem', interface: 'org.kde.StatusNotifierItem' };
export const MENU = { path: '/MenuBar', interface: 'com.canonical.dbusmenu' };

/** What the user can do to an icon, with the arguments. */
export const GESTURES = {
  Activate: { x: 'i', y: 'i' },
  SecondaryActivate: { x: 'i', y: 'i' },
  ContextMenu: { x: 'i', y: 'i' },
  Scroll: { delta: 'i', orientation: 's' },
  ProvideXdgActivationToken: { token: 's' },
} as const;
export const MENU_EVENTS: readonly unknown[] = ['clicked', 'opened', 'closed'];

export const MOST_ITEMS = 16;
export const ICON_SIZE = 64;
export const LONGEST_LABEL = 200;
export const LONGEST_TIP = 2000;
export const MOST_ENTRIES = 1000;
export const MOST_DEPTH = 8;
export const MENU_ICON_SIZE = 32;
export const MOST_MENU_ICONS = 150;
