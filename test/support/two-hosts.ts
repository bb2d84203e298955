// Two hosts that have different files at one path: the server runs in a mount namespace of its own.
import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startHalves } from './halves.ts';
import { folder, WLPROXY, writeScript } from './processes.ts';

export const needsHosts = (options) =>
  process.env.CI || spawnSync('unshare', ['-m', 'true']).status === 0
    ? options
    : { skip: 'needs mount namespaces' };

/** Each host has its own `report` in `home`, which holds the host's name. Both see `shared`. `fuse` is for remote hosts. */
export function makeHomes(t, { fuse = true } = {}) {
  const top = folder(t);
  const [home, shared] = [join(top, 'home'), join(top, 'shared.txt')];
  const fill = (place, name) => {
    mkdirSync(place);
    writeFileSync(join(place, 'report.txt'), name);
  };
  fill(home, 'local');
  writeFileSync(shared, 'shared');
  return {
    home,
    shared,
    report: join(home, 'report.txt'),
    /** Returns a wlproxy that runs on a new host, and the folder that is its `home`. */
    host(name, program = WLPROXY) {
      const [own, script] = [join(top, name), join(top, `${name}.sh`)];
      fill(own, name);
      writeScript(
        script,
        `exec unshare -m sh -c '${fuse ? '' : 'mount --bind /dev/null /dev/fuse && '}mount --bind "$0" "$1" && shift && exec "$@"' '${own}' '${home}' '${program}' "$@"`,
      );
      return { program: script, own };
    },
  };
}

/** Halves that lead to a new host. `root` leads from here to its files. */
export async function startHost(t, desktop, homes, name, options = {}) {
  const { program, own } = homes.host(name, options.programs?.server);
  const halves = await startHalves(t, desktop, {
    ...options,
    programs: { ...options.programs, server: program },
  });
  return { ...halves, own, root: `/proc/${halves.server.pid}/root` };
}
