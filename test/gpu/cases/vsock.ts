import assert from 'node:assert/strict';
import { Compositor } from '../../support/compositor.ts';
import { launch, run, until, WLPROXY } from '../../support/processes.ts';

export const setUp = undefined;

export const cases = {
  async 'vsock carries a session'(t) {
    const client = launch(t, [WLPROXY, '-n', '--vsock', '-s', '4321', 'client'], {
      env: new Compositor(t).env,
    });
    // CID 1 is this machine itself.
    const serve = (port) => run(t, [WLPROXY, '--vsock', '-s', `1:${port}`, 'server', 'wayland-info']);
    const { stdout } = await until(
      () => `the client: ${client.stderr}`,
      async () => {
        const done = await serve(4321);
        return done.status === 0 && done;
      },
    );
    assert.match(stdout, /wl_compositor/);
    assert.match((await serve(4322)).stderr, /cannot connect to vsock 1:4322: nothing is listening/);
  },
};
