// One short, real session, for tests of two different programs as the halves.
import fs from 'node:fs';
import { join } from 'node:path';
import { colourCount, startSway } from './desktops.ts';
import { startHalves } from './halves.ts';
import { folder, launch, until } from './processes.ts';

/** Checks that foot looks as it does bare, and takes typing. */
export async function showsText(t, programs) {
  const [sway, file] = [await startSway(t), join(folder(t), 'typed')];
  const script = `printf '\\033[31mred\\033[0m grüße\\n'; seq 100 400 | xargs; head -n 1 >${file}`;
  const foot = ['foot', '-d', 'none', 'sh', '-c', script];
  const bareApp = launch(t, foot, { env: sway.env });
  await until('text', async () => fs.existsSync(file) && colourCount(await sway.photograph()) > 20);
  const bare = await sway.settled();
  await bareApp.stop();
  await sway.awaitWindows(0);

  const halves = await startHalves(t, sway, { programs });
  const app = launch(t, foot, { env: halves.env });
  await until('the bare picture', async () => (await sway.photograph()).pixels.equals(bare.pixels));
  await sway.type('grüße, мир', '-k', 'Return');
  t.equal((await app.finished()).status, 0);
  t.equal(fs.readFileSync(file, 'utf8'), 'grüße, мир\n');
  t.equal(halves.client.stderr + halves.server.stderr, '');
}
