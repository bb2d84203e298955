// Fds that the compositor itself writes to.
import type { Handler } from '../handler.ts';
import { asPipe } from '../fds/pipes.ts';

export const streams: Handler = {
  fds: {
    'weston_debug_v1.subscribe': asPipe(1),
    'org_kde_plasma_window.get_icon': asPipe(0),
  },
};
