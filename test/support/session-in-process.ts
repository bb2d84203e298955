// A named session's app half and a display half in the test's own process, with scripted desktops.
import { answer, dial } from '../../src/link/handshake.ts';
import { fdTransport } from '../../src/link/transport.ts';
import { sys } from '../../src/native/sys.ts';
import { capabilitiesOf } from '../../src/relay/capabilities.ts';
import { DetachableHalf } from '../../src/relay/detachable-half.ts';
import { startDisplayHalf } from '../../src/relay/display-half.ts';
import { builtinProtocols } from '../../src/wayland/builtin.ts';
import { App } from './app.ts';
import { StrictDesktop } from './strict-desktop.ts';

/** `attach` moves to a new desktop, which `prepare` may script, and `cut` loses the present one. */
function namedSession(t) {
  const warnings = [];
  const settings = {
    protocols: builtinProtocols(),
    compression: { codec: 'lz4' },
    threads: 1,
    titlePrefix: '',
    gpu: false,
    allowTiled: false,
    untrusted: false,
    allowed: new Map(),
    log: { debug() {}, info() {}, warn: (text) => warnings.push(text) },
  };
  const session = {
    warnings,
    desktops: [],
    async attach(options = {}) {
      const desktop = new StrictDesktop(t, {
        ...options,
        globals: ['wl_data_device_manager', ...(options.globals ?? [])],
      });
      options.prepare?.(desktop);
      const [near, far] = sys()
        .socketPair()
        .map((fd) => fdTransport(fd));
      const connect = () => sys().connectUnix(desktop.path);
      const capabilities = capabilitiesOf(settings);
      const [link, display] = await Promise.all([
        dial(near, capabilities),
        answer(far, capabilities).then((other) => startDisplayHalf(other, settings, connect, connect)),
      ]);
      if (session.half) session.half.attach(link);
      else session.half = new DetachableHalf(link, settings);
      session.cut = () => {
        desktop.close();
        for (const each of [link, display.link]) each.lose(new Error('cut'));
      };
      session.desktops.push(desktop);
      return desktop;
    },
    connect() {
      const [ours, theirs] = sys().socketPair();
      session.half.serve(ours);
      const app = new App(theirs);
      t.teardown(() => app.close());
      return app;
    },
  };
  t.teardown(() => session.cut());
  return session;
}

export async function startedApp(t, options) {
  const session = namedSession(t);
  const desktop = await session.attach(options);
  const app = session.connect();
  await app.roundTrip();
  return { session, desktop, app };
}
