// Two hosts in network namespaces of their own, with a path between them that delays and loses packets.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { buildForTests } from '../../native/build.mjs';
import { folder, launch, needs, output, root } from './processes.ts';
import { mapFile } from './raw.ts';
import { startSshd } from './sshd.ts';

const CLEAN = { rtt: 100, mbit: 10, queue: 100 };
export const PATHS = {
  clean: CLEAN,
  lossy: { ...CLEAN, loss: 1 },
  wifi: { rtt: 30, mbit: 30, queue: 100, loss: 0.5, burst: 3, jitter: 20 },
  bloated: { rtt: 50, mbit: 10, queue: 1500 },
  loss5: { ...CLEAN, loss: 5 },
  loss20: { ...CLEAN, loss: 20 },
};

/** Making namespaces and tun devices takes privileges that a container may lack, even for root. */
export function needsNetwork(...programs) {
  const may =
    process.env.CI || (fs.existsSync('/dev/net/tun') && spawnSync('unshare', ['-n', 'true']).status === 0);
  return may
    ? needs('ip', 'nsenter', 'ssh', 'sshd', ...programs)
    : { skip: 'needs the right to make network namespaces' };
}

const wordsOf = (settings) => Object.entries(settings).map((pair) => pair.join('='));
let built;

function endAllIn(space) {
  for (const pid of fs.readdirSync('/proc').filter(Number)) {
    try {
      if (fs.readlinkSync(`/proc/${pid}/ns/net`) === space) process.kill(Number(pid), 'SIGKILL');
    } catch {
      // It has ended, or is not ours.
    }
  }
}

async function startHost(t) {
  const holder = launch(t, ['unshare', '-n', 'sh', '-c', 'echo made; exec sleep infinity']);
  await holder.says(/made/, 'stdout');
  const space = `/proc/${holder.pid}/ns/net`;
  const own = fs.readlinkSync(space);
  // A login whose client has gone silent would stay for a quarter of an hour.
  t.teardown(() => endAllIn(own));
  const prefix = ['nsenter', `--net=${space}`];
  const ip = (...lines) => output(t, [...prefix, 'ip', '-batch', '-'], { input: `${lines.join('\n')}\n` });
  return { space, prefix, ip };
}

/** The `far` host has an sshd, and the `near` one is the user's. With `six`, they have only IPv6. */
export async function startNetwork(t, settings, { six = false, ...sshdOptions } = {}) {
  await (built ??= buildForTests('netpath', [join(import.meta.dirname, 'netpath.cc')], []));
  const [far, near] = [await startHost(t), await startHost(t)];
  const file = join(folder(t), 'counts');
  fs.writeFileSync(file, new Float64Array(2));
  const fd = fs.openSync(file, 'r+');
  const counts = new Float64Array(mapFile(fd, 16).buffer);
  fs.closeSync(fd);
  const words = [join(root, 'native/build/test/netpath'), file, far.space, near.space, ...wordsOf(settings)];
  const path = launch(t, words, { input: true });
  await path.says(/ready/, 'stdout');
  const addressOf = (number) => (six ? `fd77::${number}` : `10.77.0.${number}`);
  const [bits, flags] = six ? [64, ' nodad'] : [24, ''];
  // Most hosts have CUBIC, whatever this kernel's default is.
  const number = (host, last) =>
    host.ip(
      'link set lo up',
      'link set path0 up txqueuelen 5000',
      'address flush dev path0',
      `address add ${addressOf(last)}/${bits} dev path0 noprefixroute${flags}`,
      `route replace ${addressOf(0)}/${bits} dev path0 congctl cubic`,
    );
  await Promise.all([number(far, 1), number(near, 2)]);
  const sshd = await startSshd(t, { ...sshdOptions, address: addressOf(1), prefix: far.prefix });
  let last = 2;
  return {
    ...sshd,
    far,
    near,
    address: addressOf(1),
    words: (...args) => [...near.prefix, ...sshd.words(...args)],
    set: (changes) => path.child.stdin.write(`${wordsOf(changes).join(' ')}\n`),
    /** The near host gets another address. */
    roam: () => number(near, ++last),
    logins: () => sshd.running.stderr.match(/Accepted publickey/g)?.length ?? 0,
    /** Toward the near host, and back. */
    get bytes() {
      return [counts[0], counts[1]];
    },
  };
}
