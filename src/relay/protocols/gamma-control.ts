// A gamma table crosses as a file.
import { fstatSync } from 'node:fs';
import type { Message } from '../../peer/message.ts';
import type { Handler } from '../core/handler.ts';
import { asFile, type Extent } from '../fds/files.ts';

/** Three ramps of 16-bit values, for a table far longer than any display's. */
const LONGEST_GAMMA_PIPE = 3 * 2 * 65536;

function gammaExtent(request: Message): Extent {
  const stat = fstatSync(request.number(0));
  return { offset: 0, length: stat.isFile() ? stat.size : LONGEST_GAMMA_PIPE };
}

export const gammaControl: Handler = { fds: { 'zwlr_gamma_control_v1.set_gamma': asFile(0, gammaExtent) } };
