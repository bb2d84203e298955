// Turns a folder that runs where it stands into a Debian package.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { DEBIAN_NAMES } from '../native/carried/debian.mjs';

/** All are loaded at run time, and a missing one costs only its feature. */
const RECOMMENDS = 'openssh-client, libzstd1, libgbm1, libxkbcommon0, libopus0, libpulse0';
/** What fetches Node for another architecture, what the addon for FFmpeg is built with, what apps play into, and what --x11 uses. */
const SUGGESTS =
  'npm, g++, libavcodec-dev, libva-dev, wireplumber | pulseaudio, xwayland, libpangocairo-1.0-0';

/** The newest glibc whose symbols any binary for this architecture asks for. */
function neededGlibc(folder, arch) {
  const addons = fs.readdirSync(folder, { recursive: true }).filter((name) => /\.(node|so)$/.test(name));
  const minors = ['libexec/node', ...addons.filter((name) => name.includes(arch))].flatMap((name) => {
    const text = fs.readFileSync(path.join(folder, name), 'latin1');
    return [...text.matchAll(/\0GLIBC_2\.(\d+)/g)].map(([, minor]) => Number(minor));
  });
  return `2.${Math.max(...minors)}`;
}

/** Uses up the folder, and returns the package's path. */
export function makeDeb(folder, arch, out) {
  const { version, description } = JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8'));
  const tree = `${folder}-deb`;
  const inTree = (name) => {
    fs.mkdirSync(path.dirname(path.join(tree, name)), { recursive: true });
    return path.join(tree, name);
  };
  const glibc = neededGlibc(folder, arch);
  fs.renameSync(path.join(folder, 'share'), inTree('usr/share'));
  fs.renameSync(inTree('usr/share/zsh/site-functions'), inTree('usr/share/zsh/vendor-completions'));
  for (const name of ['README.md', 'docs'])
    fs.renameSync(path.join(folder, name), inTree(`usr/share/doc/wlproxy/${name}`));
  const licences = ['dist/LICENSES.txt', `native/prebuilt/${arch}/LICENSES.txt`, 'libexec/LICENSE.node'];
  const [bundle, native, node] = licences.map((name) => fs.readFileSync(path.join(folder, name), 'utf8'));
  fs.writeFileSync(
    inTree('usr/share/doc/wlproxy/copyright'),
    `${bundle}\n${native}\n==== Node.js\n\n${node}`,
  );
  fs.renameSync(folder, inTree('usr/lib/wlproxy'));
  fs.symlinkSync('../lib/wlproxy/bin/wlproxy', inTree('usr/bin/wlproxy'));
  const { DEBFULLNAME = 'The wlproxy maintainers', DEBEMAIL = 'wlproxy@localhost' } = process.env;
  const control = [
    'Package: wlproxy',
    `Version: ${version}`,
    `Architecture: ${DEBIAN_NAMES[arch]}`,
    `Maintainer: ${DEBFULLNAME} <${DEBEMAIL}>`,
    `Installed-Size: ${parseInt(execFileSync('du', ['-sk', '--apparent-size', tree]))}`,
    `Depends: libc6 (>= ${glibc}), libgcc-s1 | libgcc1, libstdc++6`,
    `Recommends: ${RECOMMENDS}`,
    `Suggests: ${SUGGESTS}`,
    'Section: net',
    'Priority: optional',
    `Description: ${description}`,
    ' An app on another host shows as a local window. This package has its own Node.js.',
  ];
  fs.writeFileSync(inTree('DEBIAN/control'), `${control.join('\n')}\n`);
  execFileSync('chmod', ['-R', 'a+rX,go-w', tree]);
  const file = path.join(out, `wlproxy_${version}_${DEBIAN_NAMES[arch]}.deb`);
  // Every dpkg reads gzip, and xz takes many times as long over Node.
  execFileSync('dpkg-deb', ['--root-owner-group', '-Zgzip', '-z6', '--build', tree, file]);
  return file;
}
