// Runs wlproxy on another host for one answer, with no link and no windows.
import { randomName } from '../../native/random.ts';
import { privateFolder } from '../../os/folders.ts';
import type { Settings } from '../../session/settings.ts';
import { failureOf, locateRemote } from '../locate.ts';
import { quote, remoteScript } from '../remote-script.ts';
import type { SshArguments } from './arguments.ts';
import { Ssh } from './command-line.ts';
import { readSshConfig } from './config.ts';

const LONGEST_ANSWER = 16 * 1024 * 1024;

/** Resolves with what it prints after the marker that it is given. */
export async function askRemote(
  settings: Settings,
  words: SshArguments,
  args: readonly string[],
): Promise<Buffer> {
  const config = { ...readSshConfig(settings, words), command: '' };
  const run = new Ssh(settings, words, privateFolder(), config).runner(false);
  const place = words.destination;
  const marker = `wlproxy-${randomName()}`;
  const searchPath = await locateRemote(settings, run, place);
  const parts: Buffer[] = [];
  let size = 0;
  let read: Promise<unknown> | undefined;
  let onMarker = (): void => {};
  const marked = new Promise<void>((resolve) => (onMarker = resolve));
  const script = remoteScript(searchPath, ['--launched', `--marker=${marker}`, ...args].map(quote));
  const child = await run(script, marker, (transport) => {
    read = new Promise<unknown>((end) => {
      const data = (bytes: Buffer): void => {
        parts.push(Buffer.from(bytes));
        if ((size += bytes.length) > LONGEST_ANSWER) end(transport.close());
      };
      transport.listen({ data, drain() {}, end });
    });
    onMarker();
  });
  if ((await child.status) !== 0) throw await failureOf(child, 'ssh', place, settings);
  // Its output may be read a moment after its exit is heard of.
  await Promise.race([marked, child.lastWords()]);
  if (!read) throw new Error(`the wlproxy on ${place} has given no answer`);
  await read;
  if (size > LONGEST_ANSWER) throw new Error(`the answer from ${place} is too long`);
  return Buffer.concat(parts);
}
