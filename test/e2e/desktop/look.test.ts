// `--desktop=look`: where it is read from, and what real programs make of it.
import fs from 'node:fs';
import { join } from 'node:path';
import { toPlain, Variant } from 'dbus-native';
import t from 'tap';
import { PORTAL } from '../../../src/desktop/bus/portal.ts';
import { APPEARANCE, INTERFACE, SETTINGS } from '../../../src/desktop/look/keys.ts';
import { environmentOf, needsBus, SHOW_ENV, startBus, startJoined, withBus } from '../../support/buses.ts';
import { Compositor } from '../../support/compositor.ts';
import { startSway } from '../../support/desktops.ts';
import { DARK, LIGHT, startPortal } from '../../support/looks.ts';
import { startSession } from '../../support/named-session.ts';
import { folder, launch, output, until, writeScript } from '../../support/processes.ts';

const both = ['--desktop=look'];
const texts = (keys) => Object.fromEntries(Object.entries(keys).map(([k, v]) => [k, new Variant('s', v)]));
const gsettings = async (t, env, ...words) => `${await output(t, ['gsettings', ...words], { env })}`.trim();
const ask = (bus, member, signature, ...body) =>
  bus.invoke({ ...PORTAL, interface: SETTINGS, member, signature, body });
const readAll = async (bus) => toPlain(await ask(bus, 'ReadAll', 'as', []));

t.test(
  'GTK and Qt are dark, and GTK follows',
  needsBus('sway', 'gtk3-demo', 'Xwayland', 'qmlscene'),
  async (t) => {
    const [sway, portal] = [await startSway(t, { keyboard: false }), await startPortal(t, DARK)];
    const { env } = await startJoined(t, portal, { display: sway, both, server: ['--x11'] });
    const scene = join(folder(t), 'scene.qml');
    fs.writeFileSync(
      scene,
      'import QtQuick 2.0\nRectangle { width: 1024; height: 768; SystemPalette { id: p } color: p.window }',
    );
    // The empty desktop is a grey of 63, which counts as neither.
    const mostly = (what, fits) =>
      until(what, async () => {
        const { pixels } = await sway.photograph();
        return pixels.filter(fits).length > 0.7 * pixels.length;
      });
    const quiet = {
      NO_AT_BRIDGE: '1',
      GTK_A11Y: 'none',
      GSK_RENDERER: 'cairo',
      QT_QUICK_BACKEND: 'software',
    };
    for (const [words, more, isLive] of [
      [['qmlscene', scene], { QT_SELECT: 'qt5' }, false],
      [['gtk3-demo'], {}, true],
      [['gtk3-demo'], { GDK_BACKEND: 'x11' }, true],
      [['gtk4-demo'], {}, true],
    ]) {
      const app = launch(t, words, { env: { ...env, ...quiet, ...more } });
      await sway.awaitWindows(1);
      await sway.command('fullscreen enable');
      await mostly(`a dark ${words[0]}`, (level) => level > 20 && level < 60);
      if (isLive) {
        portal.change(LIGHT);
        await mostly(`a light ${words[0]}`, (level) => level > 200);
        portal.change(DARK);
      }
      t.notOk(app.ended, words[0]);
      app.signalGroup('SIGKILL');
      await sway.awaitWindows(0);
    }
  },
);

t.test(
  "the look wins over the account's settings, whose others are saved",
  needsBus('gsettings'),
  async (t) => {
    const account = { XDG_CONFIG_HOME: folder(t) };
    const theirs = { 'font-name': 'Café Sans 12', 'icon-theme': 'Absent', 'cursor-theme': 'Adwaita' };
    const portal = await startPortal(t, {
      [APPEARANCE]: { ...DARK[APPEARANCE], 'accent-color': new Variant('(ddd)', [1, 0, 0.2]) },
      [INTERFACE]: {
        ...texts({ ...theirs, 'clock-format': '12h', 'document-font-name': 'a\n[General]\nb 10' }),
        'cursor-size': new Variant('i', 48),
        'text-scaling-factor': new Variant('d', 1.25),
        'enable-animations': new Variant('b', false),
      },
    });
    const plain = await startJoined(t, portal, { both: [], server: ['--private-bus'], serverEnv: account });
    await gsettings(t, plain.env, 'set', INTERFACE, 'font-name', 'Own 9');
    const saved = fs.readFileSync(join(account.XDG_CONFIG_HOME, 'dconf/user'));

    const halves = await startJoined(t, portal, { both, client: ['--untrusted'], serverEnv: account });
    const { env } = halves;
    const listed = await gsettings(t, env, 'list-recursively', INTERFACE);
    for (const line of ["font-name 'Café Sans 12'", 'cursor-size 48', 'factor 1.25', 'animations false'])
      t.match(listed, line);
    t.notMatch(listed, /Absent|12h|General/);
    t.match(env, { XCURSOR_THEME: 'Adwaita', XCURSOR_SIZE: '48' });
    const bus = await halves.joinBus();
    t.same((await readAll(bus))[APPEARANCE], { 'color-scheme': 1, contrast: 0, 'accent-color': [1, 0, 0.2] });
    t.same(Object.keys(await ask(bus, 'ReadAll', 'as', ['org.gnome.*'])), [INTERFACE]);
    await t.rejects(ask(bus, 'ReadOne', 'ss', INTERFACE, 'constructor'), { dbusName: /NotFound$/ });
    t.same(fs.readFileSync(join(account.XDG_CONFIG_HOME, 'dconf/user')), saved);

    await gsettings(t, env, 'set', INTERFACE, 'cursor-blink-time', '777');
    t.equal(await gsettings(t, account, 'get', INTERFACE, 'cursor-blink-time'), '777');
    t.equal(await gsettings(t, account, 'get', INTERFACE, 'font-name'), "'Own 9'");
    t.same([halves.client.stderr, halves.server.stderr], ['', '']);
    halves.server.signalGroup('SIGTERM');
    await halves.server.finished();
    t.same(fs.readdirSync(join(env.XDG_RUNTIME_DIR, 'dconf-service')), []);
  },
);

t.test(
  "it reaches an app that the bus starts, with a profile of the host's",
  needsBus('gsettings'),
  async (t) => {
    const own = folder(t);
    const [profile, script, said] = ['profile', 'app', 'said'].map((name) => join(own, name));
    fs.writeFileSync(profile, '# system-db:none\nuser-db:other\n');
    writeScript(
      script,
      `gsettings get ${INTERFACE} color-scheme >${said}.new; mv ${said}.new ${said}; exit 1`,
    );
    fs.mkdirSync(join(own, 'dbus-1/services'), { recursive: true });
    fs.writeFileSync(join(own, 'dbus-1/services/a.b.service'), `[D-BUS Service]\nName=a.b\nExec=${script}\n`);
    const serverEnv = { XDG_DATA_HOME: own, XDG_CONFIG_HOME: own, DCONF_PROFILE: profile };
    const halves = await startJoined(t, await startPortal(t, DARK), { both, serverEnv });
    await t.rejects((await halves.joinBus()).invoke({ destination: 'a.b', path: '/', member: 'Start' }));
    t.equal(fs.readFileSync(said, 'utf8'), "'prefer-dark'\n");
    await gsettings(t, halves.env, 'set', INTERFACE, 'cursor-blink-time', '777');
    t.same(fs.readdirSync(join(own, 'dconf')), ['other']);
  },
);

t.test("without a portal, GNOME's settings are followed", needsBus('gsettings'), async (t) => {
  const [desktop, clientEnv] = [await startBus(t), { XDG_CONFIG_HOME: folder(t) }];
  const { env } = await startJoined(t, desktop, {
    both: [],
    server: ['--private-bus'],
    serverEnv: clientEnv,
  });
  await gsettings(t, env, 'set', INTERFACE, 'color-scheme', 'prefer-dark');
  const bus = await (await startJoined(t, desktop, { both, clientEnv })).joinBus();
  t.match(await readAll(bus), { [APPEARANCE]: { 'color-scheme': 1 }, [INTERFACE]: { 'cursor-size': 24 } });
  await gsettings(t, env, 'set', 'org.gnome.desktop.a11y.interface', 'high-contrast', 'true');
  await until('contrast', async () => (await readAll(bus))[INTERFACE]['gtk-theme'] === 'HighContrastInverse');
});

t.test("and so are Plasma's", needsBus(), async (t) => {
  const clientEnv = { XDG_CONFIG_HOME: folder(t), XDG_CURRENT_DESKTOP: 'KDE' };
  const write = (name, text) => fs.writeFileSync(join(clientEnv.XDG_CONFIG_HOME, name), text);
  const fonts = '[General]\nfont=Inter,11,-1,5,400,0,0,0,0,0,0,0,0,0,0,1\nfixed=Hack,9,-1,5,75,0,0,0,0,0\n';
  write('kdeglobals', `${fonts}AccentColor=255,0,51\n[Colors:Window]\nBackgroundNormal=42,46,50\n`);
  write('kwinrc', '[org.kde.kdecoration2]\nButtonsOnLeft=XSI\nButtonsOnRight=\n');
  const bus = await (await startJoined(t, await startBus(t), { both, clientEnv })).joinBus();
  t.has(await readAll(bus), {
    [APPEARANCE]: { 'color-scheme': 1, 'accent-color': [1, 0, 0.2] },
    [INTERFACE]: { 'font-name': 'Inter 11', 'monospace-font-name': 'Hack,Monospace Bold 9' },
    'org.gnome.desktop.wm.preferences': { 'button-layout': 'close,minimize:' },
  });
  write('kdeglobals', fonts);
  await until('light', async () => (await readAll(bus))[APPEARANCE]['color-scheme'] === 2);
});

t.test('a named session follows the desktop that is attached', needsBus('gsettings'), async (t) => {
  const [first, second] = [await startPortal(t, DARK), await startPortal(t, LIGHT)].map((portal) =>
    withBus(new Compositor(t), portal),
  );
  const session = await startSession(t, first, { flags: both });
  const env = await environmentOf((await session.attach(first, { command: SHOW_ENV })).server);
  const scheme = () => gsettings(t, env, 'get', INTERFACE, 'color-scheme');
  t.equal(await scheme(), "'prefer-dark'");
  await session.attach(second);
  await until('light', async () => (await scheme()) === "'prefer-light'");
});
