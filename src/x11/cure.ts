// What to do about a missing Xwayland. It is apart, so that `wlproxy doctor` loads nothing else of X11.
import { packageName } from '../os/packages.ts';

export const xwaylandCure = (): string => `install ${packageName('xwayland')} on the host of the apps`;
