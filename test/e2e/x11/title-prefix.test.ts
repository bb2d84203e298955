// The title bar that is drawn for GNOME has the client's --title-prefix.
import t from 'tap';
import { startClient } from '../../support/halves.ts';
import { startSession } from '../../support/named-session.ts';
import { until } from '../../support/processes.ts';
import { awaitBox, awaitNoBox, DESKTOPS, RED, startTk, startX11 } from '../../support/x11.ts';

/** Waits until the title above the red window fits. It is given the distance from the first ink to the last. */
async function awaitTitle(desktop, fits) {
  let span;
  const measure = async () => {
    const box = await awaitBox(desktop, RED);
    const { pixels, width } = await desktop.photograph();
    const at = (x, y) => pixels[3 * ((box.y - y) * width + box.x + x)];
    const inked = Array.from({ length: box.width - 120 }, (_, x) => x + 10).filter((x) =>
      [12, 14, 16, 18, 20].some((y) => Math.abs(at(x, y) - at(3, y)) > 60),
    );
    return fits((span = inked.at(-1) - inked[0]));
  };
  await until(() => `a title that fits ${fits}, after ${span}`, measure, 40);
  return span;
}

const [isLong, isShort] = [(span) => span > 100, (span) => span < 50];
const PREFIX = ['--title-prefix', 'a far away host: '];

t.test('in an ordinary session', DESKTOPS.mutter.needs('wish'), async (t) => {
  const desktop = await DESKTOPS.mutter.start(t);
  startTk(await startX11(t, desktop, { client: PREFIX }));
  t.ok(await awaitTitle(desktop, isLong));
});

t.test('in a named session, it follows the desktop', DESKTOPS.mutter.needs('wish'), async (t) => {
  const desktop = await DESKTOPS.mutter.start(t);
  const session = await startSession(t, desktop, { flags: ['--x11'] });
  const script = 'echo ". configure -background red -width 300" | wish';
  const first = await session.attach(desktop, { command: ['sh', '-c', script] });
  t.ok(await awaitTitle(desktop, isShort));
  let clients = [session.first.client, first.client];
  for (const [flags, fits] of [
    [PREFIX, isLong],
    [[], isShort],
  ]) {
    await Promise.all(clients.map((client) => client.stop()));
    await awaitNoBox(desktop, RED);
    clients = [await startClient(t, desktop, flags)];
    await session.attach(desktop, { client: clients[0] });
    t.ok(await awaitTitle(desktop, fits));
  }
});
