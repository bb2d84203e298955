// Weston writes a debug stream to the subscriber's fd.
import type { Handler } from '../core/handler.ts';
import { asPipe } from '../fds/pipes.ts';

export const westonDebug: Handler = { fds: { 'weston_debug_v1.subscribe': asPipe(1) } };
