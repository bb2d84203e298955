// Runs each case of a table with plain ssh and then with wlproxy in front, against one real sshd, and
// compares the status, the output and whatever else the case looks at. Plain ssh is the oracle.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { quote } from '../../src/launch/remote-script.ts';
import { Compositor } from './compositor.ts';
import { folder, launch, needs, until } from './processes.ts';
import { startSshd } from './sshd.ts';

/** Options for `startSshd`. The link takes another way on each. */
export const HOSTS = {
  'with forwarding': {},
  'without forwarding': { options: ['AllowStreamLocalForwarding=no'] },
};

type Host = Awaited<ReturnType<typeof startSshd>>;

/** What one run of a case has to work with. */
export interface Place {
  t: unknown;
  host: Host;
  /** An empty local folder, which is the working directory. */
  here: string;
  /** The words that start plain ssh with the run's config, for a master connection or the like. */
  ssh: string[];
  proxied: boolean;
}

type Given<T> = T | ((place: Place) => T | Promise<T>);

export interface Case {
  /** What follows `ssh -F CONFIG`. */
  words: Given<string[]>;
  /** What plain ssh must give, as for `t.match`, so that two failures cannot pass as equal. */
  expect: { status?: number | string; stdout?: RegExp | string; stderr?: RegExp | string; seen?: unknown };
  /** wlproxy's own options. */
  ours?: string[];
  /** Lines of ssh_config, which come before the host's own. */
  config?: Given<string[]>;
  /** Files in the remote home, which is emptied for each run. */
  files?: Given<Record<string, string>>;
  env?: Record<string, string>;
  /** With `true`, stdin stays open for `act`. Without any, it is /dev/null. */
  input?: string | Buffer | true;
  /** A sh script that runs the command line as "$@". */
  around?: string;
  /** Runs it all on a terminal, whose output is `stdout`. */
  terminal?: boolean;
  /** Called once it has started. The result is compared, as `seen`. */
  act?(running: ReturnType<typeof launch>, place: Place): unknown;
  /** Takes out of the output what differs between any two runs. */
  tidy?(text: string): string;
  /** The fields in which wlproxy is known to differ, and what it gives there, as for `t.match`. */
  differs?: Case['expect'];
  /** Programs without which the case is skipped. */
  needs?: string[];
  /** The name of the only host to run on. */
  only?: string;
}

async function runOnce(t, host: Host, env: object, row: Case, proxied: boolean) {
  const here = folder(t);
  const config = join(here, 'ssh_config');
  const place = { t, host, here, ssh: ['ssh', '-F', config], proxied };
  const valueOf = (given) => (typeof given === 'function' ? given(place) : given);
  for (const name of fs.readdirSync(host.home)) fs.rmSync(join(host.home, name), { recursive: true });
  for (const [name, text] of Object.entries((await valueOf(row.files)) ?? {})) {
    fs.mkdirSync(dirname(join(host.home, name)), { recursive: true });
    fs.writeFileSync(join(host.home, name), text, { mode: 0o755 });
  }
  const lines = (await valueOf(row.config)) ?? [];
  fs.writeFileSync(config, [...lines, fs.readFileSync(host.config, 'utf8')].join('\n'));
  let words = [
    ...(proxied ? host.words(row.ours ?? []).with(-1, config) : place.ssh),
    ...(await valueOf(row.words)),
  ];
  if (row.around) words = ['sh', '-c', row.around, 'sh', ...words];
  if (row.terminal) words = ['script', '-qec', `exec ${words.map(quote).join(' ')}`, '/dev/null'];
  const running = launch(t, words, {
    cwd: here,
    env: { ...env, TERM: 'dumb', ...row.env },
    input: row.input ?? (row.terminal || undefined),
  });
  const seen = await row.act?.(running, place);
  await running.finished();
  const tidy = (text) => (row.tidy ?? String)(text.replaceAll(here, 'HERE'));
  return { status: running.status, stdout: tidy(running.stdout), stderr: tidy(running.stderr), seen };
}

/** Adds a test for each case on each of `hosts`. */
export function compareWithSsh(t, cases: Record<string, Case>, hosts: Record<string, object> = HOSTS): void {
  const { env } = new Compositor(t);
  for (const [hostName, options] of Object.entries(hosts)) {
    let started: Promise<Host> | undefined;
    for (const [name, row] of Object.entries(cases)) {
      if (row.only && row.only !== hostName) continue;
      t.test(`${hostName}: ${name}`, needs('/usr/sbin/sshd', 'ssh', ...(row.needs ?? [])), async (test) => {
        const host = await (started ??= startSshd(t, options));
        const before = host.leftovers();
        const plain = await runOnce(test, host, env, row, false);
        test.match(plain, row.expect, 'plain ssh does what the case is about');
        const proxied = await runOnce(test, host, env, row, true);
        for (const field of Object.keys(plain)) {
          if (row.differs && field in row.differs) test.match(proxied[field], row.differs[field], field);
          else test.strictSame(proxied[field], plain[field], field);
        }
        const left = () => host.leftovers().filter((file) => /\.sock$/.test(file) && !before.includes(file));
        await until(
          () => `${left()} to be removed`,
          () => left().length === 0,
        );
      });
    }
  }
}
