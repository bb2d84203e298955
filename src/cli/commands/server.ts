import { runServer } from '../../server/server.ts';
import type { Invocation } from '../modes.ts';
import { lastOf } from '../options.ts';
import { loadSettings } from '../settings.ts';

export async function run({ given, words }: Invocation): Promise<number> {
  return runServer(await loadSettings('server', given), words, {
    launched: lastOf(given, 'launched') ?? false,
    marker: lastOf(given, 'marker'),
    carryStdio: lastOf(given, 'carry-stdio') ?? false,
  });
}
