// Weston writes a debug stream to the subscriber's fd.
import { asPipe } from '../fds/pipes.ts';
import type { Handler } from '../handler.ts';

export const westonDebug: Handler = { fds: { 'weston_debug_v1.subscribe': asPipe(1) } };
