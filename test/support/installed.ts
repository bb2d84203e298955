// Checks a wlproxy that is installed outside the checkout, as its user would meet it.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { delimiter, join } from 'node:path';
import { colourCount, startSway } from './desktops.ts';
import { awaitSocket } from './halves.ts';
import { folder, launch, output, root, until } from './processes.ts';

const NOBODY = '65534';
const NAMESPACE = ['bwrap', '--dev-bind', '/', '/'];
export const COMPILERS = ['c++', 'g++', 'clang++'];

/** A container may forbid mount namespaces. */
export const canHide = () => spawnSync(NAMESPACE[0], [...NAMESPACE.slice(1), 'true']).status === 0;

/** Packing rewrites files that other tests are using, so it happens in a copy, which needs no new compile. */
export function copyCheckout(t) {
  const copy = folder(t);
  const filter = (source) =>
    !/^\/(\.git|node_modules|dist|native\/(prebuilt|build\/test))$/.test(source.slice(root.length));
  fs.cpSync(root, copy, { recursive: true, filter });
  fs.mkdirSync(join(copy, 'node_modules'));
  for (const name of fs.readdirSync(join(root, 'node_modules'))) {
    const [from, to] = [root, copy].map((base) => join(base, 'node_modules', name));
    // The headers' place within the package is part of what decides whether to compile again.
    if (/^node-(addon-api|api-headers)$/.test(name)) fs.cpSync(from, to, { recursive: true });
    else fs.symlinkSync(from, to);
  }
  return copy;
}

/** Words that run a program as an ordinary user, on a system where these programs cannot be run. */
export function asUserWithout(programs) {
  const files = process.env.PATH.split(delimiter)
    .flatMap((place) => programs.map((name) => join(place, name)))
    .filter((file) => fs.existsSync(file));
  const hide = [...new Set(files.map((file) => fs.realpathSync(file)))].flatMap((file) => [
    '--ro-bind',
    '/dev/null',
    file,
  ]);
  const user = ['setpriv', '--reuid', NOBODY, '--regid', NOBODY, '--clear-groups'];
  const namespace = hide.length > 0 ? [...NAMESPACE, ...hide] : [];
  return [...namespace, ...(process.getuid() === 0 ? user : [])];
}

/** `addons` is the folder in the copy's native/ that has them. */
export function checkLicences(t, copy, addons) {
  const titles = ['dist', `native/${addons}`].flatMap((place) =>
    fs.readFileSync(join(copy, place, 'LICENSES.txt'), 'utf8').match(/(?<=^==== )\S+/gm),
  );
  const bundled = ['yargs', 'yargs-parser', 'pino', 'saxes', 'x11', 'lz4-napi', '@mongodb-js/zstd'];
  const compiled = ['OpenH264', 'libjpeg-turbo', 'node-addon-api', 'libstdc++', 'glibc'];
  t.same(
    [...bundled, ...compiled].filter((name) => !titles.includes(name)),
    [],
    'no licence is missing',
  );
}

/** `wlproxy` is the words that run it. A terminal must appear through both halves, and take what is typed. */
export async function showsAnApp(t, wlproxy) {
  t.match(String(await output(t, [...wlproxy, '--version'], { cwd: '/' })), /zstd: yes/);
  const sway = await startSway(t, { size: '400x300' });
  const home = sway.env.XDG_RUNTIME_DIR;
  const [socket, typed] = [join(home, 'socket'), join(home, 'typed')];
  const options = { env: { ...sway.env, HOME: home }, cwd: home };
  const found = await output(t, [...wlproxy, 'exec', 'env', '--', 'echo', 'found'], options);
  t.equal(String(found), 'found\n', 'it finds and starts its other half');
  await awaitSocket(launch(t, [...wlproxy, '-s', socket, 'client'], options), socket);
  const app = ['foot', 'sh', '-c', 'echo ready; cat >"$0"', typed];
  launch(t, [...wlproxy, '-s', socket, 'server', '--', ...app], options);
  await sway.awaitWindows();
  await until('text in the window', async () => colourCount(await sway.photograph()) > 10, 100);
  await sway.type('hello\n');
  await until('the typed line', () => fs.existsSync(typed) && fs.statSync(typed).size > 0);
  t.equal(fs.readFileSync(typed, 'utf8'), 'hello\n');
}
