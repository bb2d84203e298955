// Ids, fds and clocks, between a scripted app and a scripted compositor.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { sys } from '../../../src/native/sys.ts';
import { fileWith } from '../../../src/relay/fds/files.ts';
import { builtinProtocols } from '../../../src/wayland/builtin.ts';
import { tablesFromXml } from '../../../src/wayland/xml.ts';
import { App } from '../../support/app.ts';
import { Compositor } from '../../support/compositor.ts';
import { startHalves, startScene } from '../../support/halves.ts';
import { fdCount, folder, until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';

const CLOCK_REALTIME = 0;
const contentOf = (fd) => fs.readFileSync(`/proc/self/fd/${fd}`);

t.test('globals are hidden or clamped, and --protocols adds more', async (t) => {
  const xml = `<protocol name="x">
    <interface name="x_plain" version="2"><request name="say"><arg name="a" type="string"/></request></interface>
    <interface name="x_with_fd" version="1"><request name="give"><arg name="a" type="fd"/></request></interface></protocol>`;
  const extra = folder(t);
  fs.writeFileSync(join(extra, 'x.xml'), xml);
  const protocols = builtinProtocols([tablesFromXml(xml, 'x.xml')]);
  const compositor = new Compositor(t, {
    protocols,
    globals: [['x_plain', 9], 'x_with_fd', ['wl_seat', 99], 'wp_drm_lease_device_v1', 'org_kde_plasma_shell'],
  });

  const oneSided = await startHalves(t, compositor, { client: ['--protocols', extra], server: ['-d'] });
  const { globals } = await oneSided.connect();
  t.equal(globals.get('wl_seat').version, protocols('wl_seat').version);
  t.same(
    ['x_plain', 'x_with_fd', 'wp_drm_lease_device_v1', 'org_kde_plasma_shell'].filter((name) =>
      globals.has(name),
    ),
    ['org_kde_plasma_shell'],
  );
  await oneSided.server.says(/hiding x_plain: no table/);

  const app = await (await startHalves(t, compositor, { both: ['--protocols', extra] })).connect(protocols);
  t.notOk(app.globals.has('x_with_fd'));
  app.use('x_plain').send('say', 'hello');
  const [target, text] = await compositor.next('x_plain.say');
  t.same([target.version, text], [2, 'hello']);
});

t.test("a compositor's error comes with the app's own ids", async (t) => {
  const { compositor, app } = await startScene(t);
  for (let count = 0; count < 5; count++) app.buffer({ width: 1, height: 1 });
  const surface = app.surface();
  const [, theirs] = await compositor.next('wl_compositor.create_surface');
  t.not(theirs.id, surface.id);
  theirs.peer.display.send('error', theirs, 2, `wl_surface@${theirs.id} is wrong`);
  theirs.peer.close();
  const { object, code, message } = await app.failure();
  t.same([object.id, code, message], [surface.id, 2, `wl_surface@${surface.id} is wrong`]);
});

t.test('events and fds for a destroyed object are dropped, and later fds are not mixed up', async (t) => {
  const { compositor, halves, app } = await startScene(t, { globals: ['wl_data_device_manager'] });
  const kept = app.use('wl_seat').send('get_keyboard');
  const counts = () => [halves.client, halves.server].map(({ pid }) => fdCount(pid));
  let before;
  for (let round = 0; round < 40; round++) {
    const doomed = app.use('wl_seat').send('get_keyboard');
    const device = app.use('wl_data_device_manager').send('get_data_device', app.use('wl_seat'));
    await app.roundTrip();
    const [theirKept, theirDoomed] = compositor.find('wl_keyboard');
    doomed.send('release');
    device.send('release');
    theirDoomed.send('keymap', 1, fileWith(Buffer.from('late')), 4);
    compositor.find('wl_data_device')[0].send('data_offer').send('offer', 'text/plain');
    theirKept.send('keymap', 1, fileWith(Buffer.from(`map ${round + 10}`)), 6);
    const [, fd] = await kept.next('keymap');
    t.equal(String(contentOf(fd)), `map ${round + 10}`);
    await app.roundTrip();
    if (round === 5) before = counts();
  }
  t.same(counts(), before);
});

t.test('keymaps, gamma tables and ICC profiles reach the compositor', async (t) => {
  const globals = ['zwp_virtual_keyboard_manager_v1', 'zwlr_gamma_control_manager_v1', 'wp_color_manager_v1'];
  const { compositor, app } = await startScene(t, { globals });
  const content = seeded(1).bytes(900_000);
  app
    .use(globals[0])
    .send('create_virtual_keyboard', app.use('wl_seat'))
    .send('keymap', 1, fileWith(content), 60_000);
  t.ok(
    contentOf((await compositor.next('zwp_virtual_keyboard_v1.keymap'))[2]).equals(
      content.subarray(0, 60_000),
    ),
  );
  app
    .use(globals[1])
    .send('get_gamma_control', app.use('wl_output'))
    .send('set_gamma', fileWith(content.subarray(0, 1536)));
  t.ok(
    contentOf((await compositor.next('zwlr_gamma_control_v1.set_gamma'))[1]).equals(
      content.subarray(0, 1536),
    ),
  );
  app.use(globals[2]).send('create_icc_creator').send('set_icc_file', fileWith(content), 100, 800_000);
  const [, fd, offset, length] = await compositor.next('wp_image_description_creator_icc_v1.set_icc_file');
  t.ok(
    contentOf(fd)
      .subarray(offset, offset + length)
      .equals(content.subarray(100, 800_100)),
  );
});

t.test("timestamps are put on the other host's clock", async (t) => {
  // A half whose monotonic clock is 5000 s ahead, as that of another host would be.
  const preload = join(folder(t), 'clock.cjs');
  fs.writeFileSync(
    preload,
    'const real = process.hrtime; process.hrtime = Object.assign(() => { const [s, n] = real(); return [s + 5000, n]; }, real);',
  );
  const globals = ['wp_presentation', 'wp_commit_timing_manager_v1'];
  const { compositor, app } = await startScene(
    t,
    { globals },
    { clientEnv: { WLPROXY_NODE_OPTIONS: `--require ${preload}` } },
  );
  compositor.on('bind:wp_presentation', (bound) => bound.send('clock_id', CLOCK_REALTIME));
  const surface = app.surface();
  app.use(globals[0]);
  app.show(surface, app.buffer({ width: 400, height: 400 }));
  await app.roundTrip();
  const feedback = app.use(globals[0]).send('feedback', surface);
  (await compositor.next('wp_presentation.feedback'))[2].send('presented', 0, 2e9, 5e8, 16_666_666, 0, 7, 0);
  const [, seconds, ...rest] = await feedback.next('presented');
  t.ok(Math.abs(seconds - (2e9 - 5000)) <= 1, `${seconds}`);
  t.same(rest.slice(1), [16_666_666, 0, 7, 0]);
  app.use(globals[1]).send('get_timer', surface).send('set_timestamp', 0, 2e9, 5e8);
  t.ok(Math.abs((await compositor.next('wp_commit_timer_v1.set_timestamp'))[2] - (2e9 + 5000)) <= 1);
});

t.test("a sandbox's apps come in through its security context", async (t) => {
  const { compositor, app } = await startScene(t, { globals: ['wp_security_context_manager_v1'] });
  const path = join(folder(t), 'sandbox');
  app
    .use('wp_security_context_manager_v1')
    .send('create_listener', sys().listenUnix(path), sys().pipe()[0])
    .send('commit');
  const [, , listener] = await compositor.next('wp_security_context_manager_v1.create_listener');
  const inside = App.connect(t, path);
  sys().setNonBlocking(listener);
  compositor.serve((await until('a connection', () => sys().accept(listener) + 1)) - 1);
  t.ok((await inside).globals.has('wl_compositor'));
});
