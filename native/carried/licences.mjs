// Gathers the licences of other people's code into one file, which travels beside what contains that code.
import fs from 'node:fs';
import path from 'node:path';

/** @typedef {{ title: string, text: string }} Licence */

export const LICENCES_FILE = 'LICENSES.txt';

/** @type {(file: string) => string} */
const read = (file) => fs.readFileSync(file, 'utf8').trim();

/** @type {(folder: string, pattern: RegExp) => string[]} */
const textsIn = (folder, pattern) =>
  (fs.existsSync(folder) ? fs.readdirSync(folder).sort() : [])
    .map((name) => path.join(folder, name))
    .filter((file) => pattern.test(path.basename(file)) && fs.statSync(file).isFile())
    .map(read);

/** @type {(folder: string) => Licence} That of the npm package in a folder. */
export function npmLicence(folder) {
  const { name, version, license, author } = JSON.parse(read(path.join(folder, 'package.json')));
  const texts = textsIn(folder, /^(licen[cs]e|copying|notice)/i);
  if (texts.length === 0 && !license) throw new Error(`the npm package ${name} names no licence`);
  const holder = author?.name ?? author ?? 'its authors';
  return {
    title: `${name} ${version}`,
    text:
      texts.join('\n\n') || `By ${holder}, under the ${license} licence. Its package has no text of that.`,
  };
}

/**
 * That of a library of this host, as its distribution gives it.
 * @type {(title: string, terms: string, packages: string[]) => Licence}
 */
export function systemLicence(title, terms, packages) {
  const texts = packages.flatMap((name) => [
    ...textsIn(`/usr/share/doc/${name}`, /^copyright$/),
    ...textsIn(`/usr/share/licenses/${name}`, /./),
  ]);
  return { title, text: [`It is under ${terms}.`, ...texts].join('\n\n') };
}

/** @type {(licences: Licence[]) => Licence[]} Debian's files only point to the long licences. */
function pointedTo(licences) {
  const files = licences.flatMap(({ text }) => text.match(/\/usr\/share\/common-licenses\/[\w.-]*\w/g) ?? []);
  return [...new Set(files)].filter(fs.existsSync).map((file) => ({ title: file, text: read(file) }));
}

/** @type {(folder: string, licences: Licence[]) => void} */
export function saveLicences(folder, licences) {
  const file = path.join(folder, LICENCES_FILE);
  const all = [...licences, ...pointedTo(licences)];
  // npm may have installed one package in several places.
  const sections = [...new Set(all.map(({ title, text }) => `==== ${title}\n\n${text}\n`))];
  // Something may be packing the folder meanwhile.
  fs.writeFileSync(`${file}.${process.pid}`, sections.join('\n'));
  fs.renameSync(`${file}.${process.pid}`, file);
}
