// `--desktop=identity`: the app ids that a compositor sees, and the entries that stand behind them.
import fs from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { encodePng } from '../../../src/desktop/icons/write-png.ts';
import { loadIcon } from '../../../src/desktop/icons/load.ts';
import { MOST_APPS } from '../../../src/desktop/identity/display.ts';
import { parseEntry } from '../../../src/desktop/identity/entry-format.ts';
import { markedId } from '../../../src/desktop/identity/names.ts';
import { App } from '../../support/app.ts';
import { needsBus, startBus, startJoined } from '../../support/buses.ts';
import { Compositor } from '../../support/compositor.ts';
import { writeFiles } from '../../support/nested-desktops.ts';
import { folder, until } from '../../support/processes.ts';

const marked = (id) => markedId(hostname(), id);

async function start(t, client = []) {
  const [here, there] = [folder(t), folder(t)];
  writeFiles(there, {
    'applications/org.example.Edit.desktop': `[Desktop Entry]\nType=Application\nName=Text\\nExec=evil
Exec=remote-only\nStartupWMClass=Edit\nIcon=${there}/red.png\n`,
    'red.png': encodePng({ width: 32, height: 32, rgba: Buffer.alloc(4096, Buffer.of(255, 0, 0, 255)) }),
  });
  const globals = ['gtk_shell1', 'xdg_activation_v1', 'xdg_toplevel_icon_manager_v1'];
  const display = new Compositor(t, { globals });
  const ids = [];
  display.on('xdg_toplevel.set_app_id', (_, id) => ids.push(id));
  const { env } = await startJoined(t, await startBus(t), {
    ...{ display, client, both: client.length > 0 ? [] : ['--desktop=identity'] },
    ...{ clientEnv: { XDG_DATA_HOME: here }, serverEnv: { XDG_DATA_HOME: there } },
  });
  const app = await App.connect(t, join(env.XDG_RUNTIME_DIR, env.WAYLAND_DISPLAY));
  const entries = join(here, 'applications');
  const entry = (id) =>
    Object.fromEntries(parseEntry(fs.readFileSync(join(entries, `${id}.desktop`), 'utf8')));
  return { display, app, ids, here, entries, entry };
}

t.test("a window gets the id of a hidden entry with its app's name and icon", needsBus(), async (t) => {
  const { display, app, ids, entry } = await start(t);
  const { toplevel, surface } = await app.window();
  toplevel.send('set_app_id', 'Edit');
  const id = marked('org.example.Edit');
  await until('the id of the entry', () => ids.at(-1) === id);
  t.equal(ids[0], marked('Edit'), 'it never has the id of a local app');
  t.match(entry(id), { Name: `Text Exec=evil (${hostname()})`, NoDisplay: 'true', Exec: /^true$/ });
  const { width, rgba } = await loadIcon(entry(id).Icon, 32, {});
  const pixel = (place) => [...rgba.subarray(4 * place * (width + 1)).subarray(0, 4)];
  t.same(pixel(4), [255, 0, 0, 255]);
  t.notSame(pixel(26), pixel(4), 'the corner has the badge');

  let icons = 0;
  display.on('xdg_toplevel_icon_manager_v1.set_icon', () => icons++);
  const manager = app.use('xdg_toplevel_icon_manager_v1');
  manager.send('set_icon', toplevel, manager.send('create_icon'));
  const properties = display.next('gtk_surface1.set_dbus_properties');
  app
    .use('gtk_shell1')
    .send('get_gtk_surface', surface)
    .send('set_dbus_properties', ...Array(6).fill('org.example.Edit'));
  t.same([(await properties).slice(1), icons], [Array(6).fill(null), 0]);

  fs.writeFileSync(join(display.env.XDG_RUNTIME_DIR, `${id}.token`), 'from-the-launcher');
  const activated = display.next('xdg_activation_v1.activate');
  app.use('wl_output');
  await app.roundTrip();
  const [shown] = display.find('wl_surface');
  shown.send('enter', await until('an output', () => display.find('wl_output').at(-1)));
  t.equal((await activated)[1], 'from-the-launcher');
});

t.test('app ids choose no path, and make only so many files', needsBus(), async (t) => {
  const { app, ids, here, entries, entry } = await start(t);
  const { toplevel } = await app.window();
  const odd = ['../../escape', '/etc/passwd', 'x'.repeat(3000), 'a\nb'];
  const all = [...odd, ...Array.from({ length: MOST_APPS }, (_, number) => `app${number}`)];
  for (const id of all) toplevel.send('set_app_id', id);
  const written = () =>
    (fs.existsSync(entries) ? fs.readdirSync(entries) : []).filter((name) => name[0] !== '.');
  await until('the entries', () => written().length >= MOST_APPS && ids.at(-1) === marked(all.at(-1)));
  t.same([written().length, fs.readdirSync(here)], [MOST_APPS, ['applications', 'wlproxy']]);
  t.match(entry(marked(odd[0])), { Name: `../../escape (${hostname()})`, Icon: 'application-x-executable' });
});

t.test('with --untrusted nothing is written unless the item is named', needsBus(), async (t) => {
  const { app, ids, here } = await start(t, ['--untrusted', '--desktop']);
  (await app.window()).toplevel.send('set_app_id', 'Edit');
  await until('the id', () => ids.length > 0);
  t.same([ids, fs.readdirSync(here)], [['Edit'], []]);
});
