// A small update passes the large frame of another X window on the same connection to the relay.
import t from 'tap';
import { until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { startShaper } from '../../support/shaper.ts';
import { connectX, patchOf } from '../../support/x11-client.ts';
import { DESKTOPS, startX11 } from '../../support/x11.ts';

t.test('a small window changes while a large one is still on its way', DESKTOPS.sway.needs(), async (t) => {
  let shaper;
  const via = async (socket) =>
    (shaper = await startShaper(t, socket, { roundTripMs: 10, megabits: 50 })).path;
  const sway = await DESKTOPS.sway.start(t);
  const { env } = await startX11(t, sway, { via });
  const [heavy, light] = [await connectX(t, env), await connectX(t, env)];
  const shows = async (colour) => patchOf(await sway.photograph(), colour)?.count > 1000;
  const large = heavy.window({ width: 1000, height: 700, backgroundPixel: 0x112233 });
  heavy.MapWindow(large);
  await until('the large window', () => shows(0x112233));
  const small = light.window({ backgroundPixel: 0x445566 });
  light.MapWindow(small);
  await until('the small window', () => shows(0x445566));

  shaper.megabits = 0.5;
  const [sent, pen, random] = [shaper.bytes[0], heavy.AllocID(), seeded(1)];
  heavy.CreateGC(pen, large, {});
  // It is drawn aside, so that it is one frame.
  const picture = heavy.AllocID();
  heavy.CreatePixmap(picture, large, 24, 1000, 700);
  for (let y = 0; y < 700; y += 50)
    heavy.PutImage(2, picture, pen, 1000, 50, 0, y, 0, 24, random.bytes(200_000));
  heavy.CopyArea(picture, large, pen, 0, 0, 0, 0, 1000, 700);
  await until('the frame to start', () => shaper.bytes[0] > sent + 10_000);
  for (const backgroundPixel of [0x778899, 0xaabbcc]) {
    light.ChangeWindowAttributes(small, { backgroundPixel });
    light.ClearArea(small, 0, 0, 0, 0, false);
    await until('the small update', () => shows(backgroundPixel));
  }
  t.ok(await shows(0x112233), 'the large frame has not come yet');
  shaper.megabits = 200;
  t.ok(await until('the large frame', async () => !(await shows(0x112233))));
});
