// KWin writes a window's icon to the asker's fd.
import type { Handler } from '../core/handler.ts';
import { asPipe } from '../fds/pipes.ts';

export const plasmaWindowManagement: Handler = { fds: { 'org_kde_plasma_window.get_icon': asPipe(0) } };
