// What `wlproxy doctor` finds out about `--desktop`.
import { existsSync } from 'node:fs';
import { findFusermount, FUSE_CURE } from '../desktop/files/fuse/fusermount.ts';
import { GNOME_SESSION, SCREEN_SAVER } from '../desktop/idle/names.ts';
import type { Item } from '../desktop/items.ts';
import { NOTIFICATIONS } from '../desktop/notifications/notice.ts';
import { WATCHER } from '../desktop/tray/names.ts';
import type { Log } from '../os/log.ts';
import { packageName } from '../os/packages.ts';
import { delay, isOnPath } from '../os/processes.ts';
import { lacking, passed, type Check } from './check.ts';

const ANSWER_MS = 3000;

/** The desktop's services that an item needs. Any one of the `names` will do. */
const SERVICES: { item: Item; what: string; names: string[]; cure: string }[] = [
  {
    item: 'look',
    what: 'portal',
    names: ['org.freedesktop.portal.Desktop'],
    cure: "install xdg-desktop-portal, unless GNOME's or Plasma's settings have your look",
  },
  {
    item: 'notifications',
    what: 'notification service',
    names: [NOTIFICATIONS.destination],
    cure: 'start one, such as mako or dunst',
  },
  {
    item: 'tray',
    what: 'tray',
    names: [WATCHER.destination],
    cure: 'use a bar that has one, or on GNOME turn on the AppIndicator extension',
  },
  {
    item: 'idle',
    what: 'screen saver',
    names: [SCREEN_SAVER.destination, GNOME_SESSION.destination],
    cure: 'apps that ask through Wayland still keep the screen awake',
  },
];

/** For any host. */
export const desktopHostChecks = (): Check[] => [
  findFusermount() && existsSync('/dev/fuse')
    ? passed('FUSE', 'present')
    : lacking(
        'FUSE',
        'missing, so only small files can be pasted or dropped here',
        `${FUSE_CURE}, and allow /dev/fuse`,
      ),
  isOnPath('dbus-daemon')
    ? passed('private bus', 'dbus-daemon is present')
    : lacking(
        'private bus',
        'dbus-daemon is not installed, and --desktop, --private-bus and named sessions need it',
        `install ${packageName('dbusDaemon')} on the host of the apps; dbus-broker cannot stand in for it`,
      ),
];

async function namesOnBus(log: Log): Promise<string[]> {
  const bus = await (await import('../desktop/bus/bus.ts')).connectDesktopBus(log);
  try {
    return [...(await bus.listNames()), ...(await bus.listActivatableNames())];
  } finally {
    void bus.close();
  }
}

function linksCheck(): Check {
  const opener = ['xdg-open', 'gio'].find(isOnPath);
  return opener
    ? passed('links', `${opener} is present`)
    : lacking('links', 'neither xdg-open nor gio is installed', 'install xdg-utils');
}

/** Only for the display's host. */
export const desktopChecks = async (log: Log): Promise<Check[]> => [
  ...(await serviceChecks(log)),
  linksCheck(),
];

async function serviceChecks(log: Log): Promise<Check[]> {
  const present = await Promise.race([namesOnBus(log).catch(() => {}), delay(ANSWER_MS)]);
  if (!present)
    return [
      lacking(
        'desktop bus',
        'no session bus answers, and most of --desktop needs it',
        'set DBUS_SESSION_BUS_ADDRESS',
      ),
    ];
  return SERVICES.map(({ item, what, names, cure }) => {
    const found = names.find((name) => present.includes(name));
    return found ? passed(item, found) : lacking(item, `this desktop has no ${what} on its bus`, cure);
  });
}
