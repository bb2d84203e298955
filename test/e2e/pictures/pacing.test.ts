import t from 'tap';
import { startScene } from '../../support/halves.ts';
import { run, until, WLPROXY } from '../../support/processes.ts';
import { startShaper } from '../../support/shaper.ts';

t.test('frames are answered without the compositor until credit runs out, and sync is not', async (t) => {
  const via = async (socket) => (await startShaper(t, socket, { roundTripMs: 100 })).path;
  const { compositor, app } = await startScene(t, {}, { via });
  const [surface, buffer] = [app.surface(), app.buffer({ width: 200, height: 200 })];
  // Credit is a round trip's worth of frames, so the halves must have measured one.
  await app.roundTrip();
  compositor.hidden = true;
  let drawn = 0;
  const draw = () => {
    buffer.canvas.memory.writeUInt32LE(++drawn);
    app.show(surface, buffer, { frame: true }).on('done', draw);
  };
  draw();
  await until('frames on credit', () => drawn >= 4);
  await until('the hidden window to stop', async () => {
    const before = drawn;
    for (let trip = 0; trip < 3; trip++) await app.roundTrip();
    return drawn === before;
  });
  t.equal(compositor.frames.length, drawn, 'a sync comes back only after the compositor has had every frame');
  const stoppedAt = drawn;
  compositor.hidden = false;
  t.ok(await until('the window to go on', () => drawn > stoppedAt + 20));
});

t.test('wlproxy bench', async (t) => {
  const plain = await run(t, [WLPROXY, 'bench', '20mbit']);
  t.match(
    plain.stdout,
    /content +codec +ratio +encode +transfer +decode +total\n[^]*scrolling +zstd=3[^]*Best for this link: -c zstd/,
  );
  t.match(plain.stderr, /measuring photo/);
  const { threads, bytesPerSecond, results, flag } = JSON.parse(
    (await run(t, [WLPROXY, '--threads', '3', 'bench', '100', '--json'])).stdout,
  );
  t.same([threads, bytesPerSecond], [3, 1e8]);
  t.ok(results.some((result) => result.flag === flag));
  const ratioOf = (content) =>
    results.find((result) => result.content === content && result.codec === 'zstd=3').ratio;
  t.ok(
    ratioOf('scrolling') > 5 * ratioOf('text') &&
      ratioOf('text') > 5 * ratioOf('photo') &&
      ratioOf('photo') > 1.5,
  );
  for (const bad of ['0', '-3', 'fast'])
    t.match(await run(t, [WLPROXY, 'bench', bad]), {
      status: 1,
      stderr: /^wlproxy: the bandwidth must be.*\n$/,
    });
});
