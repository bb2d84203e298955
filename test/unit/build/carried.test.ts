// Fetching the carried libraries, from an apt that is only a script.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { folder, root, run, writeScript } from '../../support/processes.ts';

const UNPACK = `mkdir -p "$3/lib" "$3/doc/libopenh264-dev" "$3/doc/libturbojpeg0" && cd "$3" &&
  touch lib/libopenh264.a lib/libturbojpeg.so.0.2.0 doc/libopenh264-dev/copyright doc/libturbojpeg0/copyright &&
  ln -s libturbojpeg.so.0.2.0 lib/libturbojpeg.so.0`;

function startStore(t) {
  const [bin, store] = [folder(t), folder(t)];
  const calls = join(bin, 'calls');
  const setApt = (script) => writeScript(join(bin, 'apt-get'), `echo "$*" >>${calls}; ${script}`);
  writeScript(join(bin, 'dpkg-deb'), UNPACK);
  async function fetch({ insist = false, env = {} } = {}) {
    fs.writeFileSync(calls, '');
    const script = `import { fetchLibraries } from ${JSON.stringify(join(root, 'native/carried/libraries.mjs'))};
      console.log((await fetchLibraries('arm64', '${store}', ${insist})).map(({ title }) => title).join())`;
    const { status, stdout, stderr } = await run(t, [process.execPath, '--input-type=module', '-e', script], {
      env: { PATH: `${bin}:${process.env.PATH}`, ...env },
    });
    return { status, titles: stdout.trim(), stderr, asked: fs.readFileSync(calls, 'utf8') };
  }
  return { setApt, fetch };
}

t.test('they are fetched once, and OpenH264 only if it is wanted', async (t) => {
  const { setApt, fetch } = startStore(t);
  const without = { env: { WLPROXY_NO_OPENH264: '1' } };
  setApt('touch a.deb');
  const first = await fetch(without);
  t.has(first, { titles: 'libjpeg-turbo', stderr: '' });
  t.notMatch(first.asked, /openh264/);
  t.has(await fetch(), { titles: 'OpenH264,libjpeg-turbo', stderr: '' });
  t.has(await fetch({ insist: true }), { titles: 'OpenH264,libjpeg-turbo', asked: '' });
  t.has(await fetch(without), { titles: 'libjpeg-turbo' });
});

t.test('a failure is one line, and only a build for other hosts tries again at once', async (t) => {
  const { setApt, fetch } = startStore(t);
  setApt('echo "E: no network" >&2; exit 100');
  t.has(await fetch(), {
    status: 0,
    titles: '',
    stderr:
      'wlproxy: cannot fetch OpenH264 and libjpeg-turbo (apt-get says "no network"), so each host will need its own\n',
  });
  setApt('touch a.deb');
  t.has(await fetch(), { status: 0, titles: '', stderr: '', asked: '' });
  t.has(await fetch({ insist: true }), { titles: 'OpenH264,libjpeg-turbo' });
});
