// KWin writes a window's icon to the asker's fd.
import { asPipe } from '../fds/pipes.ts';
import type { Handler } from '../handler.ts';

export const plasmaWindowManagement: Handler = { fds: { 'org_kde_plasma_window.get_icon': asPipe(0) } };
