// An invisible window over the whole X screen. It stands for the rest of the desktop, which X cannot see.
import { LONGEST_SIDE } from '../x/hints.ts';
import type { XConnection } from '../x/connection.ts';

export const XDND_VERSION = 5;
const NORMAL_STATE = 1;

export class Shield {
  readonly window: number;
  isUp = false;

  constructor(private readonly x: XConnection) {
    this.window = x.makeWindow(x.root, 2 * LONGEST_SIDE, 0);
    x.set(this.window, x.atoms.XdndAware, x.atoms.ATOM, [XDND_VERSION]);
    // Java drops only on windows that look managed.
    x.set(this.window, x.atoms.WM_STATE, x.atoms.WM_STATE, [NORMAL_STATE, 0]);
  }

  raise(): void {
    this.isUp = true;
    this.x.raise(this.window);
    this.x.client.MapWindow(this.window);
  }

  lower(): void {
    if (this.isUp) this.x.client.UnmapWindow(this.window);
    this.isUp = false;
  }
}
