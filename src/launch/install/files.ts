// The files of this copy of wlproxy that another host needs.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { isPrebuiltStale, packageRoot } from '../../native/load.ts';
import { fetchPackage } from './packages.ts';
import type { PackedFile } from './remote-steps.ts';

/** By their paths on the other host. */
export type Files = Map<string, { mode: number; bytes: Buffer }>;

/** The start of the name of each compressor's binary package, and the dependency whose version it shares. */
const CODECS = [
  ['@antoniomuso/lz4-napi', 'lz4-napi'],
  ['@mongodb-js/zstd', '@mongodb-js/zstd'],
];

function read(folder: string, names: string[], to: string): Files {
  const files: Files = new Map();
  for (const name of names.sort()) {
    const stat = statSync(join(folder, name), { throwIfNoEntry: false });
    if (stat?.isFile())
      files.set(join(to, name), { mode: stat.mode & 0o755, bytes: readFileSync(join(folder, name)) });
  }
  return files;
}

const list = (folder: string, recursive: boolean): string[] =>
  existsSync(folder) ? (readdirSync(folder, { recursive }) as string[]) : [];

const merge = (sets: Files[]): Files => new Map(sets.flatMap((files) => [...files]));

/** An installed package, or else the version of `dependency` that package.json asks for. */
async function packageFiles(name: string, dependency: string, to: string): Promise<Files> {
  const manifest = join(packageRoot, 'package.json');
  const { dependencies, devDependencies } = JSON.parse(readFileSync(manifest, 'utf8')) as Record<
    string,
    Record<string, string>
  >;
  // A copy that --install made has its headers in native/node_modules.
  const places = createRequire(join(packageRoot, 'native/build.mjs')).resolve.paths(name) ?? [];
  const folder =
    places.map((path) => join(path, name)).find(existsSync) ??
    (await fetchPackage(name, { ...devDependencies, ...dependencies }[dependency].replace(/^[~^]/, '')));
  return read(folder, list(folder, true), to);
}

/** Everything outside native/. Its bin/wlproxy prefers a bin/node, so that the apps' PATH need not have ours. */
export function programFiles(): Files {
  const names = [
    'package.json',
    'bin/package.json',
    'bin/wlproxy',
    'dist/wlproxy.cjs',
    'dist/LICENSES.txt',
    'man/wlproxy.1',
  ];
  const files = read(packageRoot, names, '');
  const start = readFileSync(join(packageRoot, 'bin/wlproxy'), 'utf8').replace(
    'exec node -- "$0" "$@"',
    (usual) => `[ -x "\${0%/*}/node" ] && exec "\${0%/*}/node" -- "$0" "$@"; ${usual}`,
  );
  return files.set('bin/wlproxy', { mode: 0o755, bytes: Buffer.from(start) });
}

/** V8 itself turns down a cache from another version of Node. */
export const compiledBundle = (arch: string): Files =>
  read(packageRoot, arch === process.arch ? ['dist/wlproxy.cache'] : [], '');

/** The addon for FFmpeg goes too. Where it does not fit, the plain one is loaded in its place. */
const BUILT_FILE = /^([\w-]+\.(node|so)|wlproxy-[a-z-]+|LICENSES\.txt)$/;

/** The sets of addons, libraries and programs that may run on `arch`, the most complete first. */
export function addonSets(arch: string): Files[] {
  const [built, portable] = ['build', `prebuilt/${arch}`].map((name) => {
    const folder = join(packageRoot, 'native', name);
    const isStale = name !== 'build' && isPrebuiltStale(arch);
    const names = isStale ? [] : list(folder, false).filter((file) => BUILT_FILE.test(file));
    return read(folder, names, 'native/build');
  });
  const sets = arch === process.arch && built.size > 0 ? [merge([portable, built]), portable] : [portable];
  return sets.filter((files) => files.has('native/build/sys.node'));
}

/** With these and the headers, the host can build addons that do not load there, or the one for its own FFmpeg. */
export function sourceFiles(): Files {
  const folder = join(packageRoot, 'native');
  const names = list(folder, true).filter((name) => !/^(build|prebuilt|node_modules)\//.test(name));
  return read(folder, names, 'native');
}

export async function headerFiles(): Promise<Files> {
  const names = ['node-addon-api', 'node-api-headers'];
  return merge(
    await Promise.all(names.map((name) => packageFiles(name, name, `native/node_modules/${name}`))),
  );
}

/** A binary for musl goes under the name of glibc's, which is the one that is loaded with no other package's help. */
export async function codecFiles(arch: string, libc: string): Promise<Files> {
  const sets = CODECS.map(([start, dependency]) => {
    const name = (abi: string): string => `${start}-linux-${arch}-${abi}`;
    return packageFiles(name(libc === 'musl' ? 'musl' : 'gnu'), dependency, name('gnu'));
  });
  return merge(await Promise.all(sets));
}

export function digest(sets: Files[], salt: string = ''): string {
  const hash = createHash('sha256').update(salt);
  for (const files of sets) for (const [name, { bytes }] of files) hash.update(name).update(bytes);
  return hash.digest('hex').slice(0, 16);
}

export function pack(sets: Files[]): Promise<Buffer> {
  const files = [...merge(sets)].map(([name, { mode, bytes }]): PackedFile => [
    name,
    mode,
    bytes.toString('base64'),
  ]);
  return promisify(gzip)(JSON.stringify(files));
}
