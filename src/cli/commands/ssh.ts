import { hostNames, splitSshArguments } from '../../launch/ssh/arguments.ts';
import { runSsh } from '../../launch/ssh/run.ts';
import type { Invocation } from '../modes.ts';
import { loadSettings } from '../settings.ts';

export async function run({ given, words }: Invocation): Promise<number> {
  const split = splitSshArguments(words);
  return runSsh(await loadSettings('client', given, hostNames(split.destination)), split);
}
