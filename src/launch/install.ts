// `--install`: copies this build into the remote user's cache, unless it is there already.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { prebuiltFolders } from '../native/block-codecs.ts';
import { packageRoot } from '../native/load.ts';
import { randomName } from '../native/random.ts';
import { privateFolder } from '../os/folders.ts';
import type { Log } from '../os/log.ts';
import { STAND_IN_PROGRAM } from '../os/stand-in.ts';
import { TERMINAL_PROGRAM } from '../session/terminal/pty.ts';
import { FIND_NODE, quote, REMOTE_CACHE } from './remote-script.ts';
import type { RunScript } from './transport-process.ts';

const OLDEST_NODE = 20;

function buildFiles(): string[] {
  const addons = readdirSync(join(packageRoot, 'native/build')).filter((name) => name.endsWith('.node'));
  const fixed = ['package.json', 'bin/package.json', 'bin/wlproxy', 'native/build.mjs', 'dist/wlproxy.cjs'];
  const programs = [STAND_IN_PROGRAM, TERMINAL_PROGRAM].filter((name) => existsSync(join(packageRoot, name)));
  return [...fixed, ...programs, ...addons.sort().map((name) => `native/build/${name}`)];
}

async function pack(): Promise<Buffer> {
  const stage = privateFolder();
  for (const file of [...buildFiles(), 'dist/wlproxy.cache'].filter((name) =>
    existsSync(join(packageRoot, name)),
  )) {
    mkdirSync(dirname(join(stage, file)), { recursive: true });
    cpSync(join(packageRoot, file), join(stage, file));
  }
  for (const [name, folder] of prebuiltFolders())
    cpSync(folder, join(stage, 'node_modules', name), { recursive: true });
  const tar = spawn('tar', ['-czf', '-', '-C', stage, '.'], { stdio: ['ignore', 'pipe', 'inherit'] });
  const parts: Buffer[] = [];
  tar.stdout.on('data', (part: Buffer) => parts.push(part));
  const status = await new Promise((resolve) => tar.on('close', resolve).on('error', resolve));
  if (status !== 0) throw new Error('--install needs tar and gzip on this host');
  return Buffer.concat(parts);
}

/** It says one word for how things stand. After `send`, it reads a size and an archive. */
function script(build: string, marker: string): string {
  const say = (words: string): string => `{ echo ${words}; exit; }`;
  const probe = `process.stdout.write(parseInt(process.versions.node)<${OLDEST_NODE}?"old "+process.version:process.platform+"-"+process.arch)`;
  return [
    FIND_NODE,
    `echo ${marker}`,
    `c=${REMOTE_CACHE}`,
    `[ -x "$c/${build}/bin/wlproxy" ] && ${say('ready')}`,
    `command -v node >/dev/null || ${say('nonode')}`,
    `k=$(node -e ${quote(probe)} </dev/null)`,
    `[ "$k" = linux-${process.arch} ] || ${say('unfit "$k"')}`,
    `for t in tar gzip head; do command -v $t >/dev/null || ${say('lacks $t')}; done`,
    `t=$c/${build}.$$`,
    `mkdir -p "$t" || ${say('unwritable "$c"')}`,
    `trap 'rm -rf "$t"' EXIT`,
    'echo send',
    'read -r n',
    `head -c "$n" | tar -xzof - -C "$t" || ${say('unwritable "$c"')}`,
    `e=$(node -e 'try{process.dlopen({exports:{}},process.argv[1])}catch(e){console.log(e.message.split("\\n")[0])}' "$t/native/build/pixels.node" </dev/null)`,
    `[ -z "$e" ] || ${say('unloadable "$e"')}`,
    `[ -d "$c/${build}" ] || mv "$t" "$c/${build}"`,
    `ln -sfn ${build} "$c/latest"`,
    'echo ready',
  ].join('; ');
}

function explain(answer: string, place: string): string {
  const [word, ...rest] = answer.split(' ');
  const detail = rest.join(' ');
  const causes = new Map([
    ['nonode', `it has no Node.js; install Node.js ${OLDEST_NODE} or later there`],
    ['lacks', `it has no ${detail}; install that there`],
    ['unwritable', `${detail} cannot be written there`],
    ['unloadable', `its system libraries do not fit this build (${detail}); install wlproxy there with npm`],
    [
      'unfit',
      rest[0] === 'old'
        ? `its Node.js is ${rest[1]}; install Node.js ${OLDEST_NODE} or later there`
        : `it is ${detail} and this build is for linux-${process.arch}; install wlproxy there with npm`,
    ],
  ]);
  return `cannot install on ${place}: ${causes.get(word) ?? answer}`;
}

/** Returns the installed program's path, quoted for the remote shell. */
export async function install(run: RunScript, place: string, log: Log): Promise<string> {
  const hash = createHash('sha256');
  for (const file of buildFiles()) hash.update(readFileSync(join(packageRoot, file)));
  const build = hash.digest('hex').slice(0, 16);
  const marker = `wlproxy-${randomName()}`;
  let said = '';
  let failure: Error | undefined;
  let heardAll: Promise<unknown> | undefined;
  const child = await run(script(build, marker), marker, (transport) => {
    const data = (bytes: Buffer): void => {
      said = (said + bytes.toString()).slice(0, 2000);
      if (said !== 'send\n') return;
      log.info(`copying this build to ${place}`);
      pack().then(
        (archive) => transport.write([Buffer.from(`${archive.length}\n`), archive]),
        (error: Error) => {
          failure = error;
          child.stop();
        },
      );
    };
    heardAll = new Promise((end) => transport.listen({ data, drain() {}, end }));
  });
  const status = await child.status;
  const lastWords = await child.lastWords();
  await heardAll;
  const answer = said.replace(/^send\n/, '').trim();
  if (answer !== 'ready')
    throw failure ?? new Error(explain(answer || lastWords || `status ${status}`, place));
  return `${REMOTE_CACHE}/${build}/bin/wlproxy`;
}
