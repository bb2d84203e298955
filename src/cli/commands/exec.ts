import { runExec } from '../../launch/exec.ts';
import type { Invocation } from '../modes.ts';
import { lastOf } from '../options.ts';
import { loadSettings } from '../settings.ts';

export async function run({ given, words }: Invocation): Promise<number> {
  // Of two in a row, the first is the transport's own.
  const at = words.findIndex((word, index) => word === '--' && words[index + 1] !== '--');
  const end = at < 0 ? words.length : at;
  // A named session can be attached to with no command.
  if (end < 1 || (end >= words.length - 1 && !lastOf(given, 'session')))
    throw new Error(
      'exec needs a transport, -- and a command, as in: wlproxy exec docker exec -i box -- foot',
    );
  return runExec(await loadSettings('client', given), words.slice(0, end), words.slice(end + 1));
}
