// What a compiled file asks of the host that runs it.
import { output } from './processes.ts';

/** Node 20's own binaries need no more than glibc 2.28 and GCC 8's libgcc. */
const NEWEST = { GLIBC: '2.28', GCC: '7.0.0' };
const ALWAYS_THERE = /^(libc|libm|libdl|libpthread|libgcc_s|ld-linux[\w-]*)\.so\.\d$/;

export const PORTABLE_FILES = [
  ...['sys', 'pixels', 'keymap', 'audio', 'text', 'icons', 'zstd', 'gpu', 'video'].map(
    (name) => `${name}.node`,
  ),
  'wlproxy-app',
  'wlproxy-tty',
];
export const CARRIED_LIBRARIES = ['libopenh264.so', 'libturbojpeg.so'];

function isOldEnough(version) {
  const [, family, number] = /^([A-Z]+)_([\d.]+)$/.exec(version) ?? [];
  return family in NEWEST && number.localeCompare(NEWEST[family], 'en', { numeric: true }) <= 0;
}

/** The libraries and symbol versions that the file needs, and that a host which runs Node may lack. */
export async function unportableNeeds(t, file) {
  const headers = String(await output(t, ['objdump', '-p', file]));
  const libraries = headers.match(/(?<=^ +NEEDED +)\S+/gm) ?? [];
  const versions = headers.split('Version References:')[1]?.match(/(?<=^ +0x\w+ 0x\w+ \d+ )\S+/gm) ?? [];
  return [
    ...libraries.filter((name) => !ALWAYS_THERE.test(name)),
    ...versions.filter((name) => !isOldEnough(name)),
  ];
}
