import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { writeControlPipe } from '../../server/control-pipe.ts';
import { expectWords, type Invocation } from '../modes.ts';

export async function run({ words }: Invocation): Promise<number> {
  expectWords('recon', words, 2);
  const [pipe, socket] = words;
  const isVsock = /^(s?\d+:)?\d+$/.test(socket) && !existsSync(socket);
  // The server has another working folder.
  writeControlPipe(pipe, isVsock ? socket : resolve(socket));
  return 0;
}
