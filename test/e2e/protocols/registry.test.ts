// The app half's registry, between a scripted app and a scripted compositor.
import t from 'tap';
import { LinkFormatError } from '../../../src/link/bytes.ts';
import { decodeReport, encodeReport } from '../../../src/relay/registry/report.ts';
import { Compositor } from '../../support/compositor.ts';
import { startHalves, startScene } from '../../support/halves.ts';
import { until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { startShaper } from '../../support/shaper.ts';

const announce = (compositor, ...event) =>
  compositor.find('wl_registry').forEach((registry) => registry.send(...event));

t.test("an app learns the globals and wl_shm's formats while the link is silent", async (t) => {
  let shaper;
  const via = async (socket) => (shaper = await startShaper(t, socket)).path;
  const { compositor, halves, app: first } = await startScene(t, { formats: [0x36314752] }, { via });
  await until('the report', () => compositor.find('wl_shm').length > 0);
  compositor.globals.push(['wp_viewporter', 1]);
  announce(compositor, 'global', compositor.globals.length, 'wp_viewporter', 1);
  for (let trip = 0; trip < 3; trip++) await first.roundTrip();
  shaper.stall();
  const app = await halves.connect();
  t.same(
    [...app.globals.keys()],
    compositor.globals.map(([name]) => name),
  );
  const shm = app.use('wl_shm');
  await app.roundTrip();
  t.same(shm.all('format').flat(), [0, 1, 0x36314752]);
});

t.test('a report that is out of date is corrected, and what it promised is inert', async (t) => {
  const { compositor, halves } = await startScene(t, { globals: ['wp_viewporter'] });
  await until('the report', () => compositor.find('wl_shm').length > 0);
  await (await halves.connect()).roundTrip();
  compositor.globals.splice(-1, 1, ['wp_presentation', 1]);
  const app = await halves.connect();
  const viewport = app.use('wp_viewporter').send('get_viewport', app.surface());
  viewport.send('destroy');
  await app.roundTrip();
  t.same(app.registry.all('global_remove'), [[app.globals.get('wp_viewporter').name]]);
  t.ok(app.globals.has('wp_presentation'));
  t.same([compositor.find('wp_viewporter'), app.objects.has(viewport.id)], [[], false]);
});

t.test('a bind that crosses a removal gives an inert object, wherever they meet', async (t) => {
  const compositor = new Compositor(t, { globals: ['wl_fixes', 'zxdg_output_manager_v1'] });
  const via = async (socket) => (await startShaper(t, socket, { roundTripMs: 60 })).path;
  const app = await (await startHalves(t, compositor, { via })).connect();
  const fixes = app.use('wl_fixes');
  await app.roundTrip();
  const bound = compositor.find('wl_output').length;
  for (const [theirs, place] of [
    [50, 'on the link'],
    [51, 'in the app half'],
  ]) {
    announce(compositor, 'global', theirs, 'wl_output', 4);
    const [name] = await app.registry.next('global');
    announce(compositor, 'global_remove', theirs);
    const removed = app.registry.next('global_remove');
    if (place === 'in the app half') await removed;
    const output = app.bind('wl_output');
    app.use('zxdg_output_manager_v1').send('get_xdg_output', output).send('destroy');
    t.same(await removed, [name], place);
    fixes.send('ack_global_remove', app.registry, name);
    t.equal(compositor.find('wl_output').length, bound);
    output.send('release');
    await app.roundTrip();
    t.notOk(app.objects.has(output.id), 'its id is freed');
    const acks = compositor.find('wl_fixes')[0].all('ack_global_remove');
    t.equal(acks.filter(([, acked]) => acked === theirs).length, 2, "both halves' registries acknowledge");
  }
  const second = app.display.send('get_registry');
  fixes.send('destroy_registry', second);
  await app.roundTrip();
  t.same([second.all('global').length, app.objects.has(second.id)], [compositor.globals.length, false]);
  fixes.send('ack_global_remove', app.registry, 1);
  t.match(await app.failure(), { code: 0, message: /has not been removed/ });
});

t.test('a transient seat is named as the app knows it', async (t) => {
  const { compositor, app } = await startScene(t, { globals: ['ext_transient_seat_manager_v1'] });
  const seat = app.use('ext_transient_seat_manager_v1').send('create');
  const [, theirs] = await compositor.next('ext_transient_seat_manager_v1.create');
  announce(compositor, 'global', 900, 'wl_seat', 1);
  theirs.send('ready', 900);
  t.same(await seat.next('ready'), [app.globals.get('wl_seat').name]);
});

t.test('reports come back as they went, and damaged ones are refused', async (t) => {
  const random = seeded(3);
  for (let round = 0; round < 200; round++) {
    const some = (make) => Array.from({ length: random.int(6) }, make);
    const report = {
      formats: some(() => random.int(2 ** 32)),
      globals: some(() => ({
        name: random.int(2 ** 32),
        version: random.int(9),
        interfaceName: random.bytes(random.int(200)).toString('latin1'),
      })),
    };
    const bytes = Buffer.concat(encodeReport(report));
    t.same(decodeReport(bytes), report);
    bytes[random.int(bytes.length)] = random.int(256);
    try {
      decodeReport(bytes.subarray(0, random.between(1, bytes.length)));
    } catch (error) {
      t.type(error, LinkFormatError);
    }
  }
});
