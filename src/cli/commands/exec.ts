import { runExec } from '../../launch/exec.ts';
import type { Invocation } from '../modes.ts';
import { loadSettings } from '../settings.ts';

export async function run({ given, words }: Invocation): Promise<number> {
  // Of two in a row, the first is the transport's own.
  const at = words.findIndex((word, index) => word === '--' && words[index + 1] !== '--');
  if (at < 1 || at === words.length - 1)
    throw new Error(
      'exec needs a transport, -- and a command, as in: wlproxy exec docker exec -i box -- foot',
    );
  return runExec(await loadSettings('client', given), words.slice(0, at), words.slice(at + 1));
}
