// Builds the addons with nothing but a C++ compiler: the Node-API headers come from npm, so there
// is no node-gyp, Python or make. The addon for FFmpeg is skipped without its headers, and so are
// the libraries in carried/ where they cannot be fetched.
//
// `build.mjs --prebuilt ARCH` fills prebuilt/ARCH with what other hosts of that architecture can run.
// `build.mjs --video FOLDER` builds only the addon for FFmpeg, and writes nothing outside that folder.
import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { ALL_LIBRARIES, fetchLibraries, storedFiles } from './carried/libraries.mjs';
import { LICENCES_FILE, npmLicence, saveLicences, systemLicence } from './carried/licences.mjs';
import { sourcesDigest } from './sources.mjs';
import { findFfmpeg } from './video/find-ffmpeg.mjs';

/** Each addon is the folder of its name. */
const ADDONS = ['sys', 'pixels', 'keymap', 'audio', 'text', 'icons', 'zstd', 'gpu', 'video', 'udp'];
/** Each program's folder. */
const PROGRAMS = { 'wlproxy-app': 'stand-in', 'wlproxy-tty': 'in-terminal' };
/**
 * The video addon with FFmpeg's coders added. FFmpeg's interface changes with each major version, so this one fits
 * only the host that built it.
 */
const FFMPEG = 'video-ffmpeg';
const CROSS_COMPILERS = { x64: 'x86_64-linux-gnu-g++', arm64: 'aarch64-linux-gnu-g++' };

const require = createRequire(import.meta.url);
const root = path.dirname(fileURLToPath(import.meta.url));
const { prebuiltArch, videoFolder } = request();
const isCross = prebuiltArch !== undefined && prebuiltArch !== process.arch;
const output = videoFolder ?? path.join(root, 'build', isCross ? prebuiltArch : '');
const compilerVariable = isCross ? 'CROSS_CXX' : 'CXX';
const words = (text = '') => text.split(/\s+/).filter(Boolean);
const [compiler, ...compilerArgs] = words(
  process.env[compilerVariable] || (isCross ? CROSS_COMPILERS[prebuiltArch] : 'c++'),
);
const flags = [
  ...words('-std=c++17 -O3 -fPIC -pthread -fvisibility=hidden -Wall -Wextra'),
  ...words('-DNAPI_VERSION=8 -DNAPI_CPP_EXCEPTIONS -D_FILE_OFFSET_BITS=64'),
  ...['-isystem', require('node-addon-api').include_dir],
  ...['-isystem', require('node-api-headers').include_dir],
  ...['-I', root],
  ...(process.env.CI ? ['-Werror'] : []),
  ...words(process.env[`${compilerVariable}FLAGS`]),
];
const isSanitised = flags.some((flag) => flag.startsWith('-fsanitize'));

function fail(message) {
  console.error(`wlproxy: ${message}`);
  process.exit(1);
}

/** @returns {{ prebuiltArch?: string, videoFolder?: string }} A script that imports this one has its own arguments. */
function request() {
  const [script, option, value, ...rest] = process.argv.slice(1);
  if (!option || !fs.existsSync(script) || fs.realpathSync(script) !== fileURLToPath(import.meta.url))
    return {};
  if (value && rest.length === 0) {
    if (option === '--prebuilt' && Object.hasOwn(CROSS_COMPILERS, value)) return { prebuiltArch: value };
    if (option === '--video') return { videoFolder: path.resolve(value) };
  }
  return fail(`usage: build.mjs [--prebuilt ${Object.keys(CROSS_COMPILERS).join('|')} | --video FOLDER]`);
}

/** Not every system has its libraries' static forms, and the sanitisers do not work with them. */
function canLinkStatically(archive) {
  const found = spawnSync(compiler, [...compilerArgs, `-print-file-name=${archive}`], { encoding: 'utf8' });
  return path.isAbsolute(found.stdout ?? '') && !isSanitised;
}

/** @returns {string} a digest of a file and of every project header that it includes */
function digest(file) {
  const text = fs.readFileSync(file, 'utf8');
  const headers = [...text.matchAll(/^#include "(.+)"/gm)].map(([, name]) => digest(path.join(root, name)));
  return createHash('sha256').update(text).update(headers.join()).digest('hex');
}

let idleCores = os.availableParallelism();
const waiting = [];

/** Runs the compiler, unless `target` was already made from the same inputs and arguments. */
async function make(target, inputs, args) {
  // Without the package's own place, so that a copy that has moved is not built again.
  const stamp = createHash('sha256')
    .update(JSON.stringify([compiler, inputs, args]).replaceAll(path.dirname(root), ''))
    .digest('hex');
  const stampFile = `${target}.stamp`;
  const made = fs.existsSync(target) && fs.existsSync(stampFile);
  if (made && fs.readFileSync(stampFile, 'utf8') === stamp) return stamp;
  if (idleCores-- <= 0) await new Promise((resolve) => waiting.push(resolve));
  try {
    // Renaming keeps a running wlproxy's mapped copy intact.
    const draft = `${target}.${process.pid}`;
    const { stderr } = await promisify(execFile)(compiler, [...compilerArgs, ...args, '-o', draft]);
    process.stderr.write(stderr);
    fs.renameSync(draft, target);
    fs.writeFileSync(stampFile, stamp);
    return stamp;
  } finally {
    idleCores++;
    waiting.shift()?.();
  }
}

/** Compiles and links sources in one step, for the tests' own native code. */
export function buildForTests(name, sources, moreFlags) {
  fs.mkdirSync(path.join(output, 'test'), { recursive: true });
  return make(path.join(output, 'test', name), sources.map(digest), [
    ...flags,
    ...moreFlags,
    ...sources,
    '-ldl',
  ]);
}

/**
 * What lets an addon load wherever Node does, however new the system that built it. libgcc stays shared:
 * Node needs it too, and its static form would bring in more of a new glibc.
 */
async function preparePortableLinking() {
  if (!canLinkStatically('libstdc++.a')) return { stamps: [], args: [] };
  const [added, moved, exported] = ['old-glibc/added.cc', 'old-glibc/moved.cc', 'exports.map'].map((file) =>
    path.join(root, 'common', file),
  );
  const [object, library] = ['added.o', 'moved.so'].map((file) => path.join(output, 'objects', file));
  const stamps = await Promise.all([
    make(object, digest(added), [...flags, '-ffunction-sections', '-c', added]),
    make(library, digest(moved), [...flags, '-shared', '-nostdlib', '-Wl,-soname,libpthread.so.0', moved]),
    digest(exported),
  ]);
  // Unlike -Wl, -Xlinker takes a path with a comma in it.
  const options = ['-static-libstdc++', '-Wl,--gc-sections', '-Xlinker', `--version-script=${exported}`];
  return { stamps, args: [object, library, ...options] };
}
let portableLinking;

const compiled = new Map();

/** Compiles the sources in a folder, once. Resolves with their objects and stamps. */
function compile(folder, moreFlags = []) {
  const compileOne = async (file) => {
    const source = path.join(root, folder, file);
    const object = path.join(output, 'objects', `${folder.replace('/', '-')}-${path.basename(file)}.o`);
    return { object, stamp: await make(object, digest(source), [...flags, ...moreFlags, '-c', source]) };
  };
  const files = fs.readdirSync(path.join(root, folder), { recursive: folder !== 'video' });
  const sources = files.filter((file) => file.endsWith('.cc')).sort();
  if (!compiled.has(folder)) compiled.set(folder, Promise.all(sources.map(compileOne)));
  return compiled.get(folder);
}

async function build(name) {
  const target = path.join(output, `${name}.node`);
  const more = name === FFMPEG ? findFfmpeg([compiler, ...compilerArgs, ...flags]) : { link: [] };
  if (!more) {
    if (videoFolder) fail("FFmpeg's coders need its headers (on Debian, libavcodec-dev)");
    return fs.rmSync(target, { force: true });
  }
  const parts = name === FFMPEG ? [compile('video'), compile('video/ffmpeg', more.compile)] : [compile(name)];
  const made = (await Promise.all(parts)).flat();
  const [objects, stamps] = [made.map(({ object }) => object), made.map(({ stamp }) => stamp)];
  const portable = await (portableLinking ??= preparePortableLinking());
  await make(
    target,
    [stamps, portable.stamps],
    ['-shared', ...flags, ...objects, ...portable.args, '-ldl', ...more.link],
  );
}

/** Puts a fetched library beside the addons. */
async function placeLibrary(target, binary) {
  if (binary.endsWith('.a')) {
    const portable = await (portableLinking ??= preparePortableLinking());
    const archive = ['-Wl,--whole-archive', binary, '-Wl,--no-whole-archive'];
    const args = ['-shared', '-s', '-pthread', '-Wl,-z,noexecstack', ...archive, ...portable.args];
    await make(target, [fs.statSync(binary).size, portable.stamps], args);
  } else if (!fs.existsSync(target) || !fs.readFileSync(target).equals(fs.readFileSync(binary))) {
    fs.copyFileSync(binary, `${target}.${process.pid}`);
    fs.renameSync(`${target}.${process.pid}`, target);
  }
}

/** Resolves with the names of the libraries that this build carries, and of the file of all its licences. */
async function carryLibraries() {
  const store = path.join(output, 'objects', 'fetched');
  const carried = [];
  for (const library of await fetchLibraries(prebuiltArch ?? process.arch, store, Boolean(prebuiltArch))) {
    try {
      await placeLibrary(path.join(output, library.file), storedFiles(library, store).binary);
      carried.push(library);
    } catch (error) {
      // A missing compiler is reported for the addons.
      if (error.code === 'ENOENT') continue;
      const why = String(error.stderr || error).split('\n')[0];
      console.error(`wlproxy: cannot link ${library.title} (${why}), so each host will need its own`);
    }
  }
  for (const library of ALL_LIBRARIES)
    if (!carried.includes(library)) fs.rmSync(path.join(output, library.file), { force: true });
  const gcc = ['libstdc++6', 'libstdc++', 'gcc-libs', 'libgcc'];
  saveLicences(output, [
    ...carried.map((library) => ({
      title: library.title,
      text: fs.readFileSync(storedFiles(library, store).copyright, 'utf8'),
    })),
    ...['node-addon-api', 'node-api-headers'].map((name) => npmLicence(path.dirname(require.resolve(name)))),
    systemLicence('libstdc++ and libgcc', 'the GNU GPL 3 with the GCC Runtime Library Exception 3.1', gcc),
    systemLicence('glibc', 'the GNU LGPL 2.1 or later', ['libc6', 'glibc']),
  ]);
  return [...carried.map(({ file }) => file), LICENCES_FILE];
}

/** A tiny program that uses nothing but the C library. */
async function buildProgram(name, folder) {
  const source = path.join(root, folder, 'main.cc');
  const args = [...flags, '-Os', '-fno-exceptions', '-s', '-Wl,--as-needed,--gc-sections', source];
  // Linked statically it is smaller in memory and starts sooner, and runs whatever the C library.
  try {
    await make(
      path.join(output, name),
      digest(source),
      canLinkStatically('libc.a') ? [...args, '-static'] : args,
    );
  } catch (error) {
    // A missing compiler is reported for the addons.
    if (error.code !== 'ENOENT') console.error(`wlproxy: cannot build ${name}: ${error.stderr || error}`);
    if (process.env.CI || prebuiltArch) process.exitCode = 1;
  }
}

/** Replaces prebuilt/ARCH, and only with a whole set. */
function savePrebuilt(files) {
  if (process.exitCode || files.some((file) => !fs.existsSync(path.join(output, file))))
    fail(`the build for ${prebuiltArch} is incomplete`);
  const folder = path.join(root, 'prebuilt', prebuiltArch);
  fs.mkdirSync(folder, { recursive: true });
  // Something may be packing the folder meanwhile, so no file is ever missing or half written.
  const draft = path.join(output, `prebuilt.${process.pid}`);
  for (const file of files) {
    fs.copyFileSync(path.join(output, file), draft);
    fs.renameSync(draft, path.join(folder, file));
  }
  for (const file of fs.readdirSync(folder)) if (!files.includes(file)) fs.rmSync(path.join(folder, file));
}

if (prebuiltArch && spawnSync(compiler, [...compilerArgs, '--version']).status !== 0)
  fail(`there is no C++ compiler for ${prebuiltArch}: install ${compiler} or set ${compilerVariable}`);
const addons = [...(videoFolder ? [] : ADDONS), ...(prebuiltArch ? [] : [FFMPEG])];
fs.mkdirSync(path.join(output, 'objects'), { recursive: true });
const carrying = videoFolder ? [] : carryLibraries();
await Promise.all(
  addons.map(async (name) => {
    try {
      await build(name);
    } catch (error) {
      const cure = `${compiler} was not found: install a C++ compiler (on Debian, g++) or set CXX`;
      console.error(
        `wlproxy: cannot build the ${name} addon: ${error.code === 'ENOENT' ? cure : error.stderr || error}`,
      );
      // A system library that is too old or too new costs its feature, not the installation.
      if (name !== FFMPEG || videoFolder || process.env.CI || prebuiltArch) process.exitCode = 1;
    }
  }),
);
if (!videoFolder)
  await Promise.all(Object.entries(PROGRAMS).map(([name, folder]) => buildProgram(name, folder)));
const carried = await carrying;
if (prebuiltArch) {
  fs.writeFileSync(path.join(output, 'SOURCES'), sourcesDigest());
  savePrebuilt([...addons.map((name) => `${name}.node`), ...Object.keys(PROGRAMS), ...carried, 'SOURCES']);
}
