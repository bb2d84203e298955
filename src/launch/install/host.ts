// The host that is being installed on: what it is, and copying to it with a line of progress.
import { isatty } from 'node:tty';
import type { Log } from '../../os/log.ts';
import { UnfitCache, type RemoteShell } from './shell.ts';

export interface Host {
  shell: RemoteShell;
  place: string;
  log: Log;
  /** As Node names it. */
  arch: string;
  /** Such as `glibc 2.36` or `musl`, or empty if it does not say. */
  libc: string;
  hasGzip: boolean;
  compiler: string | undefined;
}

const TOOLS = ['head', 'mkdir', 'rm', 'chmod', 'uname'];
const COMPILERS = ['c++', 'g++', 'clang++'];
const ARCHES: Record<string, string> = { x86_64: 'x64', aarch64: 'arm64' };

export async function survey(shell: RemoteShell, place: string, log: Log): Promise<Host> {
  const { text } = await shell.ask(
    `for p in ${[...TOOLS, ...COMPILERS, 'gzip'].join(' ')}; do command -v $p >/dev/null && echo "has $p"; done; ` +
      'echo "system $(uname -sm)"; getconf GNU_LIBC_VERSION || { [ -e /lib/ld-musl-"$(uname -m)".so.1 ] && echo musl; }',
  );
  const has = (program: string): boolean => text.split('\n').includes(`has ${program}`);
  const missing = TOOLS.filter((tool) => !has(tool));
  if (missing.length > 0) throw new Error(`it has no ${missing.join(', ')}; install coreutils there`);
  const [, system, machine = ''] = /^system (\S+) (\w+)/m.exec(text) ?? [];
  if (system !== 'Linux')
    throw new Error(`it runs ${system ?? 'an unknown system'}, and wlproxy needs Linux`);
  return {
    shell,
    place,
    log,
    arch: ARCHES[machine] ?? machine,
    libc: /^(glibc [\d.]+|musl)$/m.exec(text)?.[0] ?? '',
    hasGzip: has('gzip'),
    compiler: COMPILERS.find(has),
  };
}

/** Does `work` with a line about it on the terminal. Any other stderr is left to the command. */
export async function showing<T>(
  { log }: Host,
  what: string,
  work: (update: (detail: string) => void) => Promise<T>,
): Promise<T> {
  log.info(what);
  if (!isatty(2)) return work(() => {});
  let shown = '';
  const update = (detail: string): void => {
    const line = `wlproxy: ${what}${detail}`.slice(0, (process.stderr.columns || 80) - 1);
    if (line !== shown) process.stderr.write(`\r${(shown = line)}\x1b[K`);
  };
  update('');
  try {
    return await work(update);
  } finally {
    process.stderr.write('\r\x1b[K');
  }
}

/** `step` reads the bytes, and writes them into the draft folder. */
export function copy(host: Host, what: string, step: string, pack: () => Promise<Buffer>): Promise<void> {
  return showing(host, `copying ${what} to ${host.place}`, async (update) => {
    await change(host, 'mkdir -p "$t" && echo "#!/bin/sh" >"$t/trial" && chmod 700 "$t/trial"');
    if (!(await host.shell.ask('"$t/trial" && rm "$t/trial"')).ok)
      throw new UnfitCache('no program can run from its cache, which is probably mounted noexec');
    const bytes = await pack();
    const size = (bytes.length / 1e6).toFixed(1);
    await host.shell.feed(step, bytes, (sent) =>
      update(`: ${Math.floor((100 * sent) / bytes.length)}% of ${size} MB`),
    );
  });
}

/** For a step that changes the cache. */
export async function change({ shell }: Host, step: string): Promise<void> {
  const { ok, text } = await shell.ask(step);
  if (!ok) throw new UnfitCache(`its cache cannot be written (${text})`);
}
