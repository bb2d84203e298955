// What `wlproxy doctor` finds out about X11 apps on one host.
import { isOnPath } from '../os/processes.ts';
import type { Settings } from '../session/settings.ts';
import { xwaylandCure } from '../x11/cure.ts';
import { lacking, passed, type Check } from './check.ts';

export function x11Checks({ xwls }: Settings): Check[] {
  return [
    isOnPath('Xwayland')
      ? passed('Xwayland', 'present')
      : lacking('Xwayland', 'not installed, and --x11 needs it', xwaylandCure()),
    ...(xwls && !isOnPath('xwayland-satellite')
      ? [lacking('X11', 'xwayland-satellite is not installed', 'install it on the host of the apps')]
      : []),
  ];
}
