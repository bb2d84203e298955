// What a remote host can and cannot make the display half do.
import fs from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { sys } from '../../../src/native/sys.ts';
import { memoryCapacity } from '../../../src/os/capacity.ts';
import { Purpose } from '../../../src/relay/core/half.ts';
import { LIMITS } from '../../../src/relay/core/limits.ts';
import { Compositor } from '../../support/compositor.ts';
import { startSway } from '../../support/desktops.ts';
import { startClient, startHalves } from '../../support/halves.ts';
import { folder, launch, needs, run, until, WLPROXY } from '../../support/processes.ts';
import { rogueServer } from '../../support/rogue-server.ts';

const POWERFUL =
  `zwlr_screencopy_manager_v1 ext_image_copy_capture_manager_v1 zwlr_data_control_manager_v1 ext_data_control_manager_v1
  zwp_virtual_keyboard_manager_v1 zwlr_virtual_pointer_manager_v1 org_kde_kwin_fake_input zwp_input_method_manager_v2 zwlr_layer_shell_v1
  ext_session_lock_manager_v1 zwlr_foreign_toplevel_manager_v1 ext_foreign_toplevel_list_v1 zwlr_output_manager_v1 zwlr_gamma_control_manager_v1`.split(
    /\s+/,
  );

t.test('--untrusted hides the powerful globals, and --allow and --deny adjust either mode', async (t) => {
  const compositor = new Compositor(t, { globals: [...POWERFUL, 'wl_data_device_manager'] });
  const offered = async (...client) => [
    ...(await (await startHalves(t, compositor, { client })).connect()).globals.keys(),
  ];
  const all = compositor.globals.map(([name]) => name);
  t.same(await offered(), all);
  t.same(
    await offered('--untrusted'),
    all.filter((name) => !POWERFUL.includes(name)),
  );
  t.same(
    await offered('--untrusted', '--allow', 'zwlr_layer_shell_v1', '--deny', 'wl_seat'),
    all.filter((name) => name === 'zwlr_layer_shell_v1' || (name !== 'wl_seat' && !POWERFUL.includes(name))),
  );
  t.same(
    await offered('--deny', POWERFUL[0]),
    all.filter((name) => name !== POWERFUL[0]),
  );

  const rogue = (await rogueServer(t, await startClient(t, compositor, ['--untrusted']))).open();
  await rogue.hears(/wl_compositor/);
  rogue.request(2, 'wl_registry', 0, all.indexOf(POWERFUL[0]) + 1, POWERFUL[0], 1, 3);
  await rogue.hears(/invalid global zwlr_screencopy/);
  t.same(compositor.find(POWERFUL[0]), [], 'a guess binds nothing');
});

t.test('a window works under --untrusted, and grim does not', needs('sway', 'foot', 'grim'), async (t) => {
  const sway = await startSway(t, { keyboard: false });
  const { env } = await startHalves(t, sway, { client: ['--untrusted'] });
  launch(t, ['foot', 'sleep', '1000'], { env });
  await sway.awaitWindows();
  t.match(await run(t, ['grim', '-'], { env }), { status: 1, stderr: /screencopy/ });
});

t.test('--secctx connects through a security context, or says that there is none', async (t) => {
  const words = [WLPROXY, '-s', join(folder(t), 's'), '--secctx', 'org.example.Remote', 'client'];
  t.match(await run(t, words, { env: new Compositor(t).env }), {
    status: 1,
    stderr: /^wlproxy: --secctx needs wp_security_context_manager_v1.*\n$/,
  });

  const compositor = new Compositor(t, { globals: ['wp_security_context_manager_v1'] });
  const created = compositor.next('wp_security_context_manager_v1.create_listener');
  const halves = await startHalves(t, compositor, { client: words.slice(3, 5) });
  const [, context, listener] = await created;
  t.same(
    context.heard.filter(([name]) => name !== 'set_instance_id'),
    [['set_sandbox_engine', 'wlproxy'], ['set_app_id', 'org.example.Remote'], ['commit']],
  );
  const app = halves.connect();
  // The client's own, which watches the globals, and the app's.
  for (let served = 0; served < 2; served++)
    compositor.serve((await until('a connection', () => sys().accept(listener) + 1)) - 1);
  t.ok((await app).globals.has('wl_compositor'));
});

t.test(
  "another user's socket in a shared folder is refused",
  { skip: process.getuid() !== 0 && 'needs root' },
  async (t) => {
    const shared = folder(t);
    fs.chmodSync(shared, 0o1777);
    const socket = join(shared, 'planted');
    const planter = launch(t, ['socat', '-u', `UNIX-LISTEN:${socket}`, '-'], { uid: 65534, gid: 65534 });
    await until('the socket', () => fs.existsSync(socket));
    t.match(await run(t, [WLPROXY, '-s', socket, 'server', 'echo', 'ran']), {
      status: 1,
      stdout: /^$/,
      stderr: /belongs to user 65534/,
    });
    t.equal(planter.stdout, '');
  },
);

t.test("remote text cannot put control sequences into the user's terminal", async (t) => {
  const compositor = new Compositor(t);
  const client = await startClient(t, compositor, ['-d']);
  const { link, open } = await rogueServer(t, client);
  const rogue = open();
  rogue.request(2, 'wl_registry', 0, 1, 'evil\x1b]0;x\x07', 1, 3);
  await client.says(/evil\\x1b/);
  link.abort('bye\x1b[2J\u009b\r');
  await client.says(/bye\\x1b\[2J\\x9b\\x0d/);
  t.notMatch(client.stderr.replaceAll('\n', ''), /\p{Cc}/u);
});

t.test('past a limit, that connection gets a refusal that names it', async (t) => {
  const compositor = new Compositor(t);
  compositor.copying = false;
  const client = await startClient(t, compositor);
  const { link, open } = await rogueServer(t, client);
  const withCompositor = async () => {
    const rogue = open();
    await rogue.hears(/wl_shm/);
    rogue.request(2, 'wl_registry', 0, 1, 'wl_compositor', 4, 3);
    rogue.request(3, 'wl_compositor', 0, 4);
    return rogue;
  };
  const picture = (width, height) => ({
    surface: 4,
    format: 1,
    width,
    height,
    x: 0,
    y: 0,
    flags: 0,
    area: 0,
  });
  const bomb = { method: 'lz4', size: 1e9, bytes: Buffer.alloc(20) };
  const cases = [
    [/over the limit of 32768 pixels a side/, (rogue) => rogue.note('picture', picture(40_000, 1), [])],
    [/1000000000 bytes for a picture of 8x8/, (rogue) => rogue.note('picture', picture(8, 8), [bomb])],
    [/over the limit of 33554432 bytes/, (rogue) => rogue.note('file', {}, [bomb])],
    [
      // A smaller machine has less than that for a session.
      memoryCapacity() > 12 * 2 ** 30 ? /4096 MB of picture memory/ : /over the limit of \d+ MB of/,
      (rogue) =>
        Array.from({ length: 10 }, (_, index) =>
          rogue.note(
            'mirror',
            { buffer: 5 + index, format: 1, width: 16384, height: 8192, stride: 65536 },
            [],
          ),
        ),
    ],
    [
      /200000 objects/,
      (rogue) =>
        Array.from({ length: LIMITS.objects }, (_, index) => rogue.request(3, 'wl_compositor', 1, 5 + index)),
    ],
    [
      /512 open transfers/,
      (rogue) =>
        Array.from({ length: LIMITS.transfers + 1 }, () => link.open(Purpose.side, rogue.records.channel.id)),
    ],
  ];
  for (const [message, commit] of cases) {
    const rogue = await withCompositor();
    commit(rogue);
    t.ok(await rogue.hears(message), message.source);
  }
  const many = Array.from({ length: LIMITS.connections + 1 }, open);
  t.ok(await many.at(-1).hears(/over the limit of 1024 connections/));
  t.ok(await many[0].hears(/wl_compositor/));

  const silent = connect(client.socket).resume();
  t.teardown(() => silent.destroy());
  await client.says(/no greeting within 10 s/);
  t.equal((await run(t, [WLPROXY, '-s', client.socket, 'server', 'true'])).status, 0);
});

t.test('two 8K windows and hundreds of surfaces are within the limits', async (t) => {
  const compositor = new Compositor(t);
  compositor.copying = false;
  const app = await (await startHalves(t, compositor)).connect();
  const [huge, small] = [app.buffer({ width: 7680, height: 4320 }), app.buffer({ width: 256, height: 256 })];
  const surfaces = Array.from({ length: 502 }, () => app.surface());
  let shown = 0;
  compositor.on('frame', () => shown++);
  for (const round of [1, 2]) {
    surfaces.forEach((surface, index) => app.show(surface, index < 2 ? huge : small));
    await app.roundTrip();
    t.equal(shown, 502 * round);
  }
});

t.test('an app that never reads holds up no other', async (t) => {
  const halves = await startHalves(t, new Compositor(t));
  const [deaf, other] = [await halves.connect(), await halves.connect()];
  deaf.stopReading();
  for (let count = 0; count < 150_000; count++) deaf.display.send('sync');
  for (let count = 0; count < 50; count++) await other.roundTrip();
  t.notOk(other.isClosed);
});
