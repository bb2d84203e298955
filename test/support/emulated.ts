// This build for the other architecture, outside the checkout, and what runs it under qemu-user.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { unpackDebian } from '../../native/carried/debian.mjs';
import { fetchNode, fetchPackage } from '../../src/launch/install/packages.ts';
import { quote } from '../../src/launch/remote-script.ts';
import { folder, output, root, writeScript } from './processes.ts';

export const OTHER =
  process.arch === 'x64'
    ? { arch: 'arm64', qemu: 'qemu-aarch64', compiler: 'aarch64-linux-gnu-g++' }
    : { arch: 'x64', qemu: 'qemu-x86_64', compiler: 'x86_64-linux-gnu-g++' };

const LIBRARIES = ['libc6', 'libgcc-s1', 'libstdc++6', 'libzstd1'];
const SLOW = { env: process.env, patienceMs: 900_000 };

/** It has no FFmpeg, OpenH264 or TurboJPEG. */
async function fetchLibraries(t) {
  const system = folder(t);
  const release = process.env.WLPROXY_TEST_DEBIAN;
  await unpackDebian({ packages: LIBRARIES, arch: OTHER.arch, folder: system, release });
  if (!fs.existsSync(join(system, 'lib'))) fs.symlinkSync('usr/lib', join(system, 'lib'));
  return system;
}

async function copyBuild(t) {
  await output(t, [process.execPath, join(root, 'native/build.mjs'), '--prebuilt', OTHER.arch], SLOW);
  const copy = folder(t);
  for (const part of [
    'package.json',
    'bin',
    'dist/wlproxy.cjs',
    'native/build.mjs',
    `native/prebuilt/${OTHER.arch}`,
  ])
    fs.cpSync(join(root, part), join(copy, part), { recursive: true });
  const { packages } = JSON.parse(fs.readFileSync(join(root, 'package-lock.json'), 'utf8'));
  for (const codec of ['@antoniomuso/lz4-napi', '@mongodb-js/zstd']) {
    const name = `${codec}-linux-${OTHER.arch}-gnu`;
    const place = join(copy, 'node_modules', name);
    fs.mkdirSync(dirname(place), { recursive: true });
    fs.symlinkSync(await fetchPackage(name, packages[`node_modules/${name}`].version), place);
  }
  return copy;
}

/** `emulate` and `node` are the first words of a command. `wlproxy` is a script that stands for the program. */
export async function emulatedBuild(t) {
  const [copy, system, binary] = await Promise.all([copyBuild(t), fetchLibraries(t), fetchNode(OTHER.arch)]);
  const emulate = [OTHER.qemu, '-L', system];
  const node = [...emulate, binary];
  const command = [...node, '--', join(copy, 'bin/wlproxy')].map(quote).join(' ');
  const wlproxy = writeScript(join(copy, 'emulated'), `exec ${command} "$@"`);
  return { copy, prebuilt: join(copy, 'native/prebuilt', OTHER.arch), emulate, node, wlproxy };
}
