// A host for --install to work on.
import fs from 'node:fs';
import { join } from 'node:path';
import { run, writeScript } from './processes.ts';
import { startSshd } from './sshd.ts';

/** `env` is the local half's, and the other options are those of `startSshd`. */
export async function startBareHost(t, env, options = {}) {
  const host = await startSshd(t, { installed: false, ...options });
  const cache = join(host.home, '.cache/wlproxy');
  fs.rmSync(join(host.bin, 'tar'));
  return {
    ...host,
    cache,
    parts: () => fs.readdirSync(cache).sort(),
    install: (command = 'echo ran') =>
      run(t, host.words(['--install', '-d'], 'box', command), { env, patienceMs: 600_000 }),
    /** The tools are links, which must not be written through. */
    replaceTool(name, script) {
      fs.rmSync(join(host.bin, name), { force: true });
      if (script) writeScript(join(host.bin, name), script);
    },
  };
}

/** What a run with -d says that it has copied. */
export const copied = ({ stderr }) => [...stderr.matchAll(/copying (.*?) to box/g)].map(([, what]) => what);
