// Finds the other host a Node: its own, one that was brought before, ours, or the official one.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { sha256 } from '../../native/random.ts';
import { quote } from '../remote-script.ts';
import { change, copy, showing, type Host } from './host.ts';
import { fetchNode } from './packages.ts';
import { commit, inNode } from './remote-steps.ts';

const OLDEST_NODE = '20.11';
const OLDEST_GLIBC = '2.28';

const isOlder = (version: string, than: string): boolean => {
  const [[major, minor], [thanMajor, thanMinor]] = [version, than].map((text) => text.split('.').map(Number));
  return major < thanMajor || (major === thanMajor && minor < thanMinor);
};

/** Makes `program` the shell's `$n`, and says why it will not do, if it will not. */
async function choose({ shell }: Host, program: string): Promise<string | undefined> {
  const { ok, text } = await shell.ask(`n=${program}; "$n" -p '"v"+process.versions.node'`);
  const version = /^v(\d+\.\d+\.\d+)/m.exec(text)?.[1];
  if (!ok || !version) return text.split('\n')[0].replace(/^.*\/node: /, '') || 'it crashes';
  return isOlder(version, OLDEST_NODE) ? `it is version ${version}` : undefined;
}

/** A distribution's Node is in pieces, which the other host would lack. */
const isOursWhole = (): boolean =>
  !Object.entries(process.config.variables).some(
    ([name, value]) => name.startsWith('node_shared') && String(value) === 'true',
  );

/** Where our packages, Node's own tarballs and its distribution packages keep the licence, from the binary. */
const LICENCE_PLACES = [
  '../LICENSE.node',
  '../LICENSE',
  '../../LICENSE',
  '../../share/doc/nodejs/LICENSE',
  '../../share/doc/nodejs/copyright',
];

async function bringLicence({ shell }: Host, program: string): Promise<void> {
  const file = LICENCE_PLACES.map((place) => join(program, place)).find(existsSync);
  if (!file) return;
  const text = readFileSync(file);
  await shell.feed(`head -c ${text.length} >"$t/LICENSE"`, text, () => {});
}

/** `binary` is the content of `program`. */
async function bring(
  host: Host,
  program: string,
  binary: Buffer,
): Promise<{ part: string } | { why: string }> {
  await copy(host, 'Node.js', `${host.hasGzip ? 'gzip -d' : `head -c ${binary.length}`} >"$t/node"`, () =>
    host.hasGzip ? promisify(gzip)(binary, { level: 3 }) : Promise.resolve(binary),
  );
  await change(host, 'chmod 755 "$t/node"');
  const why = await choose(host, '"$t/node"');
  if (why) return { why };
  await bringLicence(host, program);
  const part = `node-${sha256(binary).slice(0, 16)}`;
  await change(host, `${inNode(commit, part)} && n=$c/${part}/node`);
  return { part };
}

/** Leaves a Node in the shell's `$n`. Resolves with its part of the cache, unless it is the host's own. */
export async function provideNode(host: Host): Promise<string | undefined> {
  if (!(await choose(host, 'node'))) return undefined;
  const { text } = await host.shell.ask('for p in "$c"/node-*; do echo "${p##*/}"; done');
  for (const part of text.match(/^node-[\da-f]{16}$/gm) ?? [])
    if (!(await choose(host, `"$c"/${quote(part)}/node`))) return part;

  const { arch, libc } = host;
  const lack = (why: string): Error =>
    new Error(`it has no Node.js ${OLDEST_NODE} or later, and ${why}; install Node.js there`);
  if (libc.startsWith('glibc') && isOlder(libc.slice('glibc '.length), OLDEST_GLIBC))
    throw lack(`the official one needs glibc ${OLDEST_GLIBC}, where it has ${libc}`);
  const { header } = process.report?.getReport() as unknown as { header: { glibcVersionRuntime?: string } };
  const isSameLibc = (libc === 'musl') === !header.glibcVersionRuntime;
  let ours: { binary: Buffer; why: string } | undefined;
  if (arch === process.arch && isSameLibc && isOursWhole()) {
    const binary = readFileSync(process.execPath);
    const result = await bring(host, process.execPath, binary);
    if ('part' in result) return result.part;
    host.log.info(`our Node.js does not run on ${host.place}: ${result.why}`);
    ours = { binary, why: result.why };
  }
  if (libc === 'musl') throw lack('the official one needs glibc, where it has musl');
  if (arch !== 'x64' && arch !== 'arm64') throw lack(`there is none to bring for ${arch}`);
  const official = await showing(host, `fetching Node.js for ${arch}`, () => fetchNode(arch));
  const binary = readFileSync(official);
  const result = ours?.binary.equals(binary) ? ours : await bring(host, official, binary);
  if ('part' in result) return result.part;
  throw lack(`the official one does not run there (${result.why})`);
}
