// The desktop's input method in X11 apps, and in Qt 5 on Wayland.
import { join } from 'node:path';
import t from 'tap';
import { startHalves } from '../../support/halves.ts';
import { startInputMethod } from '../../support/input-method.ts';
import { startSession } from '../../support/named-session.ts';
import { folder, launch, until } from '../../support/processes.ts';
import { awaitBox, awaitNoBox, DESKTOPS, RED, startX11 } from '../../support/x11.ts';

const PREEDIT_BOX = 0xfffbe6;
const cwd = join(import.meta.dirname, '../../support/text-fields');
const QT = { QT_QUICK_BACKEND: 'software', QT_FORCE_STDERR_LOGGING: '1', LANG: 'C.UTF-8' };
const READ_LINES = 'while read -r line; do echo "text <$line>" >&3; done 3>"$0"';
const APPS = {
  xterm: ['sh', '-c', `mkfifo "$1"; cat "$1" & exec xterm -bg red -e sh -c "$0" "$1"`, READ_LINES],
  Tk: ['wish', 'field.tcl'],
  GTK: ['/usr/bin/python3', 'field.py'],
  Qt: ['qmlscene', 'Field.qml'],
  Java: ['java', '-XX:TieredStopAtLevel=1', 'Field.java'],
};

async function startDesktop(t) {
  const desktop = await DESKTOPS.sway.start(t, { layout: 'us(intl)' });
  return { desktop, method: await startInputMethod(t, desktop) };
}

const said = (app, kind) =>
  [...(app.stdout + app.stderr).matchAll(RegExp(`${kind} <(.*)>`, 'g'))].map((m) => m[1]);

/** Presses Return, and resolves with what the field had. */
async function textOf(app, desktop) {
  const count = said(app, 'text').length;
  await desktop.press('Return');
  await until(
    () => `the text, after: ${app.stderr}`,
    () => said(app, 'text').length > count,
  );
  return said(app, 'text').at(-1);
}

t.test(
  'X11 apps get the text, in order with the keys',
  DESKTOPS.sway.needs('xterm', 'wish', 'qmlscene', 'java'),
  async (t) => {
    const { desktop, method } = await startDesktop(t);
    const x = await startX11(t, desktop);
    for (const [name, words] of Object.entries(APPS)) {
      const app = x.launch(name === 'xterm' ? [...words, join(folder(t), 'lines')] : words, { cwd, env: QT });
      await awaitBox(desktop, RED);
      await method.activated();
      await method.compose('にほん');
      await awaitBox(desktop, PREEDIT_BOX);
      await desktop.press('apostrophe', 'a');
      await method.commit('日本');
      await desktop.type('b');
      await method.commit('Éé한x');
      await desktop.type('c');
      t.equal(await textOf(app, desktop), 'á日本bÉé한xc', name);
      await awaitNoBox(desktop, PREEDIT_BOX);
      await method.compose('に');
      await awaitBox(desktop, PREEDIT_BOX);
      await app.stop();
      await awaitNoBox(desktop, RED);
      await until('a disabled text input', () => !method.state.active);
    }

    const app = x.launch(APPS.Tk, { cwd });
    await awaitBox(desktop, RED);
    await method.activated();
    const long = String.fromCodePoint(...Array.from({ length: 200 }, (_, index) => 0x4e00 + index));
    await method.commit('語');
    t.equal(await textOf(app, desktop), '語');
    await method.commit(long);
    t.equal(await textOf(app, desktop), long, 'more characters than there are spare keys');
    await desktop.hold('ctrl');
    await method.commit('a日');
    await desktop.press('h');
    await desktop.release('ctrl');
    t.equal(await textOf(app, desktop), 'a', 'Control is lifted for the text, and then deletes a character');
    await app.stop();
    await awaitNoBox(desktop, RED);

    const game = x.launch(APPS.Tk, { cwd, env: { WLPROXY_X11_IME: 'no' } });
    await awaitBox(desktop, RED);
    await desktop.type('w');
    t.same([await textOf(game, desktop), method.state.active], ['w', false], 'an app can do without');
    t.equal(x.halves.server.stderr + x.halves.client.stderr, '');
  },
);

async function composesInQt(t, app, { desktop, method }) {
  await awaitBox(desktop, RED);
  await method.activated();
  const count = said(app, 'composing').length;
  await method.compose('にほん');
  await until('the preedit', () => said(app, 'composing').slice(count).includes('にほん'));
  await method.commit('日本');
  await desktop.press('b');
  await until('the key', () => method.state.surrounding_text?.[1] === 7);
  await desktop.press('apostrophe', 'e');
  await until('the surrounding text', () => method.state.surrounding_text?.[1] === 9);
  await method.replace(2, '語');
  t.equal(await textOf(app, desktop), '日本b語');
}

const startQt = (t, path) =>
  launch(t, APPS.Qt, {
    cwd,
    env: { ...QT, QT_QPA_PLATFORM: 'wayland', WAYLAND_DISPLAY: path, XDG_RUNTIME_DIR: folder(t) },
  });

t.test('Qt 5 on Wayland composes where there is only v3', DESKTOPS.sway.needs('qmlscene'), async (t) => {
  const user = await startDesktop(t);
  const halves = await startHalves(t, user.desktop, { client: ['--untrusted'] });
  await composesInQt(t, startQt(t, halves.path), user);
  t.equal(halves.server.stderr, '');
});

t.test('both go on composing on the next desktop', DESKTOPS.sway.needs('qmlscene', 'wish'), async (t) => {
  const [first, second] = [await startDesktop(t), await startDesktop(t)];
  const session = await startSession(t, first.desktop, { flags: ['--x11'] });
  const app = startQt(t, session.path);
  await composesInQt(t, app, first);
  await first.method.compose('lost');
  await session.attach(second.desktop);
  await composesInQt(t, app, second);
  await app.stop();
  await awaitNoBox(second.desktop, RED);

  const command = ['env', 'LANG=C.UTF-8', 'wish', join(cwd, 'field.tcl')];
  await session.attach(second.desktop, { command });
  await awaitBox(second.desktop, RED);
  await session.attach(first.desktop);
  await awaitBox(first.desktop, RED);
  await first.method.activated();
  await first.method.compose('に');
  t.ok(await awaitBox(first.desktop, PREEDIT_BOX));
});
