import { runClient } from '../../client/client.ts';
import { expectWords, type Invocation } from '../modes.ts';
import { loadSettings } from '../settings.ts';

export async function run({ given, words }: Invocation): Promise<number> {
  expectWords('client', words, 0);
  return runClient(await loadSettings('client', given));
}
