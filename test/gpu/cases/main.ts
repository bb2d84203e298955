// In the guest: runs each case and prints a JSON line about it. A group shares its set-up.
import { scope } from '../../support/processes.ts';
import * as apps from './apps.ts';
import * as buffers from './buffers.ts';
import * as capture from './capture.ts';
import * as sync from './sync.ts';
import * as video from './video.ts';
import * as vsock from './vsock.ts';

const wanted = process.argv.slice(2);
let fail = () => {};
process.on('uncaughtException', (error) => fail(error));

for (const { setUp, cases } of [buffers, sync, capture, video, vsock, apps]) {
  const group = scope();
  let shared;
  for (const [name, body] of Object.entries(cases)) {
    if (wanted.length > 0 && !wanted.some((part) => name.includes(part))) continue;
    const [t, started] = [scope(), Date.now()];
    const error = await new Promise((resolve, reject) => {
      fail = reject;
      (shared ??= Promise.resolve(setUp?.(group))).then((scene) => body(t, scene)).then(resolve, reject);
    }).then(
      () => undefined,
      async (cause) => {
        const { server, client } = (await shared.catch(() => {}))?.halves ?? {};
        return [cause.stack, server?.stderr.slice(-1000), client?.stderr.slice(-1000)].join('\n');
      },
    );
    await t.end();
    console.log(JSON.stringify({ name, error, seconds: Math.round((Date.now() - started) / 1000) }));
  }
  await group.end();
}
process.exit();
