// The libraries that wlproxy carries, so that video and previews need nothing installed. They are the
// distribution's builds, and are fetched once for each build folder.
import fs from 'node:fs';
import path from 'node:path';
import { unpackDebian } from './debian.mjs';

/**
 * @typedef {object} Library
 * @property {string} title
 * @property {string} file its name beside the addons
 * @property {string} pattern matches its package, which Debian and Ubuntu may name differently
 * @property {string} member the file of that package that is used; an archive has yet to be linked
 */

/** @type {Library} Debian's shared form needs glibc 2.34, so the archive is linked as the addons are. */
const OPENH264 = {
  title: 'OpenH264',
  file: 'libopenh264.so',
  pattern: '^libopenh264-dev$',
  member: 'libopenh264.a',
};
/** @type {Library} Its archive cannot go into a shared library, and its shared form asks little of glibc. */
const TURBOJPEG = {
  title: 'libjpeg-turbo',
  file: 'libturbojpeg.so',
  pattern: '^libturbojpeg0?$',
  member: 'libturbojpeg.so.0',
};
export const ALL_LIBRARIES = [OPENH264, TURBOJPEG];
/** H.264 is patented in places, so whoever hands out a package may have to leave it out. */
export const WANTED_LIBRARIES = process.env.WLPROXY_NO_OPENH264 ? [TURBOJPEG] : ALL_LIBRARIES;

const RETRY_MS = 24 * 3_600_000;

/** @type {(library: Library, store: string) => { binary: string, copyright: string }} */
export const storedFiles = ({ member }, store) => ({
  binary: path.join(store, member),
  copyright: path.join(store, `${member}.copyright`),
});

/** @type {(library: Library, tree: string, store: string) => void} */
function keep(library, tree, store) {
  const names = fs.readdirSync(tree, { recursive: true, encoding: 'utf8' });
  const isItsCopyright = (name) =>
    path.basename(name) === 'copyright' &&
    new RegExp(library.pattern).test(path.basename(path.dirname(name)));
  const found = {
    copyright: names.find(isItsCopyright),
    binary: names.find((name) => path.basename(name) === library.member),
  };
  for (const [kind, name] of Object.entries(found)) {
    if (!name) throw new Error(`the package of ${library.title} has no ${kind} file`);
    // Each appears whole, and the binary last, since it stands for both.
    fs.renameSync(fs.realpathSync(path.join(tree, name)), storedFiles(library, store)[kind]);
  }
}

/**
 * Fetches what the store lacks, and resolves with the wanted libraries that it then has. A failure is one line
 * on stderr. Unless `insist` is set, the next try is a day later, so that rebuilding offline stays quick.
 * @type {(arch: string, store: string, insist: boolean) => Promise<Library[]>}
 */
export async function fetchLibraries(arch, store, insist) {
  const isStored = (library) => fs.existsSync(storedFiles(library, store).binary);
  const missing = WANTED_LIBRARIES.filter((library) => !isStored(library));
  const failure = path.join(store, 'failure');
  const failedAt = fs.statSync(failure, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (missing.length > 0 && (insist || Date.now() - failedAt > RETRY_MS)) {
    fs.mkdirSync(store, { recursive: true });
    const folder = fs.mkdtempSync(path.join(store, 'draft-'));
    try {
      await unpackDebian({ packages: missing.map(({ pattern }) => pattern), arch, folder });
      for (const library of missing) keep(library, folder, store);
    } catch (error) {
      fs.writeFileSync(failure, `${error.message}\n`);
      const titles = missing.map(({ title }) => title).join(' and ');
      console.error(`wlproxy: cannot fetch ${titles} (${error.message}), so each host will need its own`);
    } finally {
      fs.rmSync(folder, { recursive: true, force: true });
    }
  }
  return WANTED_LIBRARIES.filter(isStored);
}
