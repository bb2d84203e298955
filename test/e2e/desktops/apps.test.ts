// Real apps on real compositors.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { App } from '../../support/app.ts';
import { colourCount, startSway, startWeston } from '../../support/desktops.ts';
import { startHalves } from '../../support/halves.ts';
import { folder, launch, needs, until, writeScript } from '../../support/processes.ts';

const QT_EXAMPLES = `/usr/lib/${process.arch === 'x64' ? 'x86_64' : 'aarch64'}-linux-gnu/qt5/examples`;
const FOOT = ['foot', 'sh', '-c', 'printf "\\033[31mred\\033[0m grüße\\n"; seq 100 400 | xargs; sleep 1000'];
const QUIET = {
  NO_AT_BRIDGE: '1',
  GTK_A11Y: 'none',
  GSK_RENDERER: 'cairo',
  QT_QPA_PLATFORM: 'wayland',
  DBUS_SESSION_BUS_ADDRESS: 'disabled:',
};
const APPS = {
  foot: FOOT,
  'GTK 3': ['gtk3-demo'],
  'GTK 4': ['gtk4-demo'],
  Qt: [`${QT_EXAMPLES}/widgets/widgets/groupbox/groupbox`],
};
const STEPS = ['output * scale 1', 'output * scale 2', 'output * scale 1; gaps outer all set 73'];

for (const [name, words] of Object.entries(APPS)) {
  t.test(
    `${name} looks as it does bare, at scale 1 and 2 and after a resize`,
    needs('sway', words[0]),
    async (t) => {
      const sway = await startSway(t, { size: '1400x1000', keyboard: false });
      const halves = await startHalves(t, sway);
      const visit = async (env, look) => {
        await sway.command('output * scale 1; gaps outer all set 0');
        const app = launch(t, words, { env: { ...env, ...QUIET, HOME: folder(t) } });
        await sway.awaitWindows(1);
        for (const [index, step] of STEPS.entries()) {
          await sway.command(step);
          await look(index);
        }
        await app.stop();
        await sway.awaitWindows(0);
      };
      const bare = [];
      await visit(sway.env, async () => bare.push(await sway.settled()));
      await visit(halves.env, async (index) => {
        await sway.settled();
        await until(`the bare picture after "${STEPS[index]}"`, async () =>
          (await sway.photograph()).pixels.equals(bare[index].pixels),
        );
        t.ok(colourCount(bare[index]) > 20, STEPS[index]);
      });
      t.equal(halves.client.stderr + halves.server.stderr, '');
    },
  );
}

t.test('weston-terminal looks as it does bare on weston', needs('weston', 'ffmpeg'), async (t) => {
  const weston = await startWeston(t);
  const halves = await startHalves(t, weston);
  const words = [
    'weston-terminal',
    '--fullscreen',
    `--shell=${writeScript(join(folder(t), 'shell'), FOOT[3])}`,
  ];
  const bareApp = launch(t, words, { env: weston.env });
  let bare;
  await until(
    'a steady picture',
    async () => {
      const before = bare;
      bare = await weston.photograph();
      return colourCount(bare) > 20 && before?.pixels.equals(bare.pixels);
    },
    500,
  );
  await bareApp.stop();
  await until('the window to go', async () => colourCount(await weston.photograph()) < 5);
  launch(t, words, { env: halves.env });
  t.ok(await until('the bare picture', async () => (await weston.photograph()).pixels.equals(bare.pixels)));
});

t.test(
  'typed text and clicks arrive, and the title has its prefix',
  needs('sway', 'foot', 'wtype'),
  async (t) => {
    const sway = await startSway(t);
    const halves = await startHalves(t, sway, { client: ['--title-prefix', 'bōx: '] });
    const pointerApp = await App.connect(t, sway.path);
    const pointer = pointerApp.use('zwlr_virtual_pointer_manager_v1').send('create_virtual_pointer', null);
    await pointerApp.roundTrip();
    const file = join(folder(t), 'typed');
    launch(
      t,
      ['foot', '-T', 'shell', 'sh', '-c', `stty raw -echo; printf '\\033[?1000h\\033[?1006h'; cat >${file}`],
      { env: halves.env },
    );
    await sway.awaitWindows();
    await until('the shell', () => fs.existsSync(file));
    t.equal((await sway.windows())[0].name, 'bōx: shell');

    const text = 'Grüße, мир, 世界! The quick brown fox.';
    await sway.type(text);
    await until('the text', () => fs.readFileSync(file, 'utf8') === text);
    pointer.send('motion_absolute', 0, 5, 5, 1024, 768);
    pointer.send('frame');
    for (const state of [1, 0]) {
      pointer.send('button', 0, 0x110, state);
      pointer.send('frame');
    }
    await until('the click', () => fs.readFileSync(file, 'utf8').endsWith('m'));
    t.equal(fs.readFileSync(file, 'utf8'), `${text}\x1b[<0;1;1M\x1b[<0;1;1m`);

    await launch(t, ['wtype', '-s', '300', 'ßø'], { env: halves.env }).finished();
    t.ok(
      await until('keys from a remote virtual keyboard', () => fs.readFileSync(file, 'utf8').endsWith('mßø')),
    );
  },
);

t.test('an X11 app shows through Xwayland', needs('sway', 'Xwayland', 'xlogo'), async (t) => {
  const sway = await startSway(t, { keyboard: false });
  const halves = await startHalves(t, sway);
  const server = launch(t, ['Xwayland', '-displayfd', '1', '-shm', '-noreset'], { env: halves.env });
  const [number] = await server.says(/\d+/, 'stdout');
  launch(t, ['xlogo', '-bg', '#ff0000', '-geometry', '200x200+0+0'], { env: { DISPLAY: `:${number}` } });
  t.ok(
    await until('the logo', async () =>
      (await sway.photograph()).pixels.includes(Buffer.alloc(90, '\xff\0\0', 'latin1')),
    ),
  );
});
