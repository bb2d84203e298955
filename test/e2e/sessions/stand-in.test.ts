// A named session shows its apps one unchanging compositor, whatever each desktop has.
import t from 'tap';
import { fourcc } from '../../../src/picture/formats.ts';
import { sleep, until } from '../../support/processes.ts';
import { startedApp } from '../../support/session-in-process.ts';

const SMALL = { width: 8, height: 8 };

async function shownWindow(app, geometry = SMALL) {
  const window = await app.window();
  app.show(window.surface, app.buffer(geometry));
  await app.roundTrip();
  return window;
}

async function move(session, options, windows = 1) {
  session.cut();
  const desktop = await session.attach(options);
  await until('the windows', () => desktop.windows.length === windows);
  return desktop;
}

const withOutput = (width, height, scale) => (desktop) => {
  desktop.removeAllListeners('bind:wl_output');
  desktop.on('bind:wl_output', (output) => {
    output.send('mode', 1, width, height, 60_000);
    output.send('scale', scale);
    output.send('done');
  });
};

t.test('no global comes or goes but outputs', async (t) => {
  const { session, app } = await startedApp(t, { globals: ['wp_viewporter'] });
  await shownWindow(app);
  const names = () => app.registry.all('global').flatMap(([, name]) => (name === 'wl_output' ? [] : name));
  const before = names();
  for (const name of ['wp_presentation', 'gtk_shell1', 'zxdg_exporter_v2', 'wp_fifo_manager_v1'])
    t.ok(before.includes(name), name);
  const [presentation, decorations] = ['wp_presentation', 'org_kde_kwin_server_decoration_manager'].map(
    (name) => app.use(name),
  );
  await move(session, {
    globals: ['wp_presentation', 'wp_cursor_shape_manager_v1', 'org_kde_kwin_server_decoration_manager'],
    prepare(desktop) {
      desktop.on('bind:wp_presentation', (object) => object.send('clock_id', 4));
      desktop.on('bind:org_kde_kwin_server_decoration_manager', (object) => object.send('default_mode', 2));
    },
  });
  await until('the old output to go', () => app.registry.all('global_remove').length > 0);
  t.same([names(), app.registry.all('global_remove').length], [before, 1]);
  t.same(presentation.all('clock_id'), [[1]]);
  t.same(decorations.all('default_mode'), [[1], [1]]);
});

t.test('feedback that no compositor gives takes its time', async (t) => {
  const { session, app } = await startedApp(t);
  const { surface } = await shownWindow(app);
  const ask = () => app.use('wp_presentation').send('feedback', surface);
  await ask().first('presented');
  session.cut();
  await app.roundTrip();
  await sleep(50);
  const feedback = ask();
  await app.roundTrip();
  t.same(feedback.all('discarded'), []);
  await feedback.first('discarded');
});

t.test('a window is told to decorate itself where the desktop will not', async (t) => {
  const { session, app } = await startedApp(t, { globals: ['zxdg_decoration_manager_v1'] });
  await shownWindow(app);
  await move(session, {});
  const { toplevel } = await app.window();
  const decoration = app.use('zxdg_decoration_manager_v1').send('get_toplevel_decoration', toplevel);
  decoration.send('set_mode', 2);
  await app.roundTrip();
  t.same(decoration.all('configure'), [[1], [1]]);
});

t.test('the preferred scale follows the outputs where the desktop tells none', async (t) => {
  const { session, app } = await startedApp(t, { prepare: withOutput(2000, 1200, 2) });
  app.use('wl_output');
  app.registry.on('global', (_, name) => name === 'wl_output' && app.bind(name));
  const { surface } = await shownWindow(app);
  const fractional = app.use('wp_fractional_scale_manager_v1').send('get_fractional_scale', surface);
  t.same(await fractional.first('preferred_scale'), [240]);
  const told = () =>
    `${[fractional.all('preferred_scale').at(-1), surface.all('preferred_buffer_scale').at(-1)]}`;
  await move(session, { globals: [['wl_compositor', 4]], prepare: withOutput(3000, 1800, 3) });
  await until(told, () => told() === '360,3');
  await move(session, { prepare: withOutput(1000, 600, 1) });
  await until(told, () => told() === '120,1');
});

t.test('a window comes back no larger than the screen, and no smaller than it may be', async (t) => {
  const { session, app } = await startedApp(t);
  const { surface, xdg, toplevel } = await shownWindow(app, { width: 900, height: 700 });
  xdg.send('set_window_geometry', 0, 0, 900, 700);
  toplevel.send('set_min_size', 850, 0);
  surface.send('commit');
  await app.roundTrip();
  const size = () => toplevel.all('configure').at(-1).slice(0, 2);
  await move(session, {});
  t.same(size(), [900, 700]);
  await move(session, { prepare: withOutput(1600, 1200, 2) });
  t.same(size(), [850, 504]);
});

t.test("a dialog keeps its mode, its icon and another app's window as its parent", async (t) => {
  const globals = ['gtk_shell1', 'xdg_toplevel_icon_manager_v1', 'zxdg_exporter_v2', 'zxdg_importer_v2'];
  const scripted = (handle) => ({
    globals,
    prepare: (desktop) => {
      desktop.on('zxdg_exporter_v2.export_toplevel', (_, exported) => exported.send('handle', handle));
      desktop.on('zxdg_importer_v2.import_toplevel', (_, imported, name) => (imported.handle = name));
      desktop.on('xdg_toplevel_icon_v1.add_buffer', (icon, buffer) => (icon.pixels = buffer.canvas.pixels()));
      desktop.on(
        'xdg_toplevel_icon_manager_v1.set_icon',
        (_, toplevel, icon) => (desktop.icon = icon.pixels),
      );
    },
  });
  const { session, desktop: first, app } = await startedApp(t, scripted('first'));
  const parent = session.connect();
  await parent.roundTrip();
  const exported = parent
    .use('zxdg_exporter_v2')
    .send('export_toplevel', (await shownWindow(parent)).surface);
  const { surface, toplevel } = await shownWindow(app);
  const [handle] = await exported.first('handle');
  app.use('zxdg_importer_v2').send('import_toplevel', handle).send('set_parent_of', surface);
  app.use('gtk_shell1').send('get_gtk_surface', surface).send('set_modal');
  const [icons, picture] = [app.use('xdg_toplevel_icon_manager_v1'), app.buffer(SMALL)];
  picture.canvas.memory.fill('icon');
  const pixels = picture.canvas.pixels();
  const icon = icons.send('create_icon');
  icon.send('add_buffer', picture, 1);
  icons.send('set_icon', toplevel, icon);
  for (const each of [icon, picture, icons]) each.send('destroy');
  await app.roundTrip();
  t.same(first.icon, pixels);

  await move(session, {}, 2);
  const desktop = await move(session, scripted('third'), 2);
  const imported = await until('the parent', () =>
    desktop.find('zxdg_imported_v2').find((each) => each.all('set_parent_of').length > 0),
  );
  t.same([imported.handle, exported.all('handle')], ['third', [['first']]]);
  t.equal(desktop.find('gtk_surface1')[0].all('set_modal').length, 1);
  t.same([desktop.icon, desktop.faults, session.warnings], [pixels, [], []]);
});

t.test("a double click on GTK's title bar maximizes where GTK's shell is missing", async (t) => {
  const { desktop, app } = await startedApp(t);
  const { surface } = await shownWindow(app);
  app.use('gtk_shell1').send('get_gtk_surface', surface).send('titlebar_gesture', 0, app.use('wl_seat'), 1);
  await app.roundTrip();
  t.equal(desktop.windows[0].all('set_maximized').length, 1);
});

t.test('a pixel format that the next desktop lacks is converted, and so is a single pixel', async (t) => {
  const format = fourcc('XB30');
  const { session, desktop: first, app } = await startedApp(t, { formats: [format] });
  const { surface } = await app.window();
  const buffer = app.buffer({ format, width: 1, height: 1 });
  const shown = ({ windows }) => windows[0].xdg.surface.current;
  const show = (word) => (
    buffer.canvas.memory.writeUInt32LE(word),
    app.show(surface, buffer),
    app.roundTrip()
  );
  await show(0x3ff);
  t.equal(shown(first).buffer.canvas.geometry.format, format);
  const desktop = await move(session, {});
  t.same([shown(desktop).buffer.canvas.geometry.format, [...shown(desktop).pixels]], [1, [0, 0, 255, 0]]);
  await show(0x200 << 10);
  t.same([...shown(desktop).pixels], [0, 128, 0, 0]);
  const manager = app.use('wp_single_pixel_buffer_manager_v1');
  app.show(surface, manager.send('create_u32_rgba_buffer', 0xffffffff, 0x40404040, 0, 0xffffffff));
  await app.roundTrip();
  t.same([...shown(await move(session, {})).pixels], [0, 64, 255, 255]);
});

t.test('a pen is lifted and its tablet removed when the desktop goes', async (t) => {
  const { session, desktop, app } = await startedApp(t, { globals: ['zwp_tablet_manager_v2'] });
  await shownWindow(app);
  const seat = app.use('zwp_tablet_manager_v2').send('get_tablet_seat', app.use('wl_seat'));
  await app.roundTrip();
  const [theirs] = desktop.find('zwp_tablet_seat_v2');
  const [tablet, pen] = [theirs.send('tablet_added'), theirs.send('tool_added')];
  pen.send('proximity_in', 5, tablet, desktop.windows[0].xdg.surface);
  pen.send('down', 6);
  const [tool] = await seat.first('tool_added');
  await tool.first('down');
  const next = await move(session, { globals: ['zwp_tablet_manager_v2'] });
  await app.roundTrip();
  t.same(
    ['up', 'proximity_out', 'frame', 'removed'].map((name) => tool.all(name).length),
    [1, 1, 1, 1],
  );
  t.equal(next.find('zwp_tablet_seat_v2').length, 1);
});

t.test('a surface has its image description wherever that is supported', async (t) => {
  const [PQ, BT2020] = [11, 6];
  const managing = (...functions) => ({
    globals: [['wp_color_manager_v1', 1]],
    prepare(desktop) {
      desktop.on('bind:wp_color_manager_v1', (manager) => {
        manager.send('supported_intent', 0);
        for (const feature of [0, 1]) manager.send('supported_feature', feature);
        for (const each of functions) manager.send('supported_tf_named', each);
        manager.send('supported_primaries_named', BT2020);
        manager.send('done');
      });
      desktop.on('wp_image_description_creator_params_v1.create', (creator, description) => {
        [[description.function]] = creator.all('set_tf_named');
        desktop.require(functions.includes(description.function), 'an unsupported transfer function');
        description.send('ready', 1);
      });
      desktop.on('wp_color_management_surface_v1.set_image_description', (_, description) => {
        desktop.function = description.function;
      });
    },
  });
  const { session, desktop: first, app } = await startedApp(t, managing(PQ));
  const { surface } = await shownWindow(app);
  const manager = app.use('wp_color_manager_v1');
  await manager.first('done');
  const tagged = manager.send('get_surface', surface);
  const tag = async () => {
    const creator = manager.send('create_parametric_creator');
    creator.send('set_tf_named', PQ);
    creator.send('set_primaries_named', BT2020);
    const description = creator.send('create');
    await description.first('ready');
    tagged.send('set_image_description', description, 0);
    description.send('destroy');
    surface.send('commit');
    await app.roundTrip();
  };
  await tag();
  t.equal(first.function, PQ);
  const lacking = await move(session, managing(2));
  await tag();
  t.equal(lacking.function, undefined);
  const last = await move(session, managing(2, PQ));
  await until('the description', () => last.function === PQ);
  t.same([manager.all('supported_feature'), manager.all('done').length], [[[1]], 1]);
  t.same([session.desktops.flatMap(({ faults }) => faults), session.warnings], [[], []]);
});
