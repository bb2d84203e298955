// Both ends of `--desktop=files` in the test's own process, on a real link. That process serves the mount, so only other
// programs and asynchronous calls may look at it.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { carryFiles } from '../../src/desktop/files/carrier.ts';
import { Place } from '../../src/desktop/files/place.ts';
import { Wire } from '../../src/desktop/wire.ts';
import { answer, dial } from '../../src/link/handshake.ts';
import { fdTransport } from '../../src/link/transport.ts';
import { sys } from '../../src/native/sys.ts';
import { listenOn } from '../../src/os/sockets.ts';
import { folder } from './processes.ts';
import { startShaper } from './shaper.ts';

function end(t, channel) {
  const warnings = [];
  const log = { info() {}, debug() {}, warn: (text) => warnings.push(text) };
  const [half, wire] = [{ settings: { log } }, new Wire(channel)];
  const place = new Place(log);
  carryFiles({ half, wire }, place);
  // A mount would keep this process alive.
  t.teardown(() => place.isMounted && spawnSync('fusermount3', ['-quz', place.folder]));
  wire.start();
  return { files: half.files, wire, warnings };
}

/** `cross` offers paths at the far end, and resolves with where they are at the near one. */
export async function startCarriers(t, shape) {
  const path = join(folder(t), 'link');
  const listener = listenOn({ path }, '', console);
  const answered = new Promise((resolve) => listener.accept((fd) => resolve(answer(fdTransport(fd), []))));
  const shaper = await startShaper(t, path, shape);
  const links = await Promise.all([dial(fdTransport(sys().connectUnix(shaper.path)), []), answered]);
  listener.close();
  t.teardown(() => links.forEach((link) => link.abort('the test is over')));
  const arriving = new Promise((resolve) => (links[1].onChannel = (channel) => resolve(end(t, channel))));
  const [far, near] = [end(t, links[0].open(1)), await arriving];
  const cross = async (paths, isPermitted = () => true) =>
    near.files.take(
      JSON.parse(
        JSON.stringify(
          await far.files.offer(
            paths.map((each) => Buffer.from(each)),
            isPermitted,
          ),
        ),
      ),
    );
  return { far, near, cross, shaper, links };
}
