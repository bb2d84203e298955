// Living with a named session: stalls, the config file, and commands that its apps take over.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Compositor } from '../../support/compositor.ts';
import { folder, launch, needs, output, run, sleep, WLPROXY } from '../../support/processes.ts';
import { inTerminal, openWindow, shows, startSessionHost, STAY } from '../../support/session-host.ts';

const SSH = needs('/usr/sbin/sshd', 'ssh', 'script');
/** Longer than a link that can resume puts up with. */
const STALL_MS = 8000;

t.test(
  'a stall closes no window, another desktop can attach during one, and a loss is explained',
  SSH,
  async (t) => {
    const [host, here, there] = [await startSessionHost(t), new Compositor(t), new Compositor(t)];
    const record = host.file('pid');
    const ssh = host.file('ssh');
    fs.writeFileSync(ssh, `#!/bin/sh\n[ "$1" = -G ] || echo $$ >${record}\nexec ssh "$@"\n`, { mode: 0o755 });
    const lastSsh = () => Number(fs.readFileSync(record, 'utf8'));
    const first = host.ssh(here, STAY, ['--ssh-bin', ssh]);
    const { app } = await openWindow(t, first);
    const [[toplevel], stalled] = [here.find('xdg_toplevel'), lastSsh()];
    process.kill(stalled, 'SIGSTOP');
    await sleep(STALL_MS);
    process.kill(stalled, 'SIGCONT');
    await app.roundTrip();
    t.same([here.find('xdg_toplevel')[0] === toplevel, first.ended, first.stderr], [true, false, '']);

    process.kill(stalled, 'SIGSTOP');
    const second = host.ssh(there, undefined, ['--ssh-bin', ssh]);
    await shows(there, 1).finally(() => process.kill(stalled, 'SIGCONT'));
    t.equal((await first.finished()).status, 1);

    process.kill(lastSsh(), 'SIGKILL');
    t.match(await second.finished(), {
      status: 1,
      stderr:
        /link was lost.*; the apps of the session work live on, and "wlproxy --session work ssh -F \S+ box"/,
    });
  },
);

t.test(
  "a host's section names its session, and a command that an app there takes over names it too",
  SSH,
  async (t) => {
    const [host, desktop, home] = [await startSessionHost(t), new Compositor(t), folder(t)];
    fs.mkdirSync(join(home, 'wlproxy'));
    fs.writeFileSync(join(home, 'wlproxy/config'), '[box]\nsession = day\n');
    const env = { ...desktop.env, XDG_CONFIG_HOME: home };
    const first = launch(t, host.sshd.words([], 'box', STAY), { env });
    await openWindow(t, first);
    t.match(
      `${await output(t, [WLPROXY, 'sessions', '-F', host.sshd.config, 'box'], { env })}`,
      /^day +attached/m,
    );
    t.equal((await run(t, [WLPROXY, 'exec', 'env', '--', 'true'], { env })).status, 0);
    await first.stop();
    await host.detached();

    // The session's one app is this process.
    const [{ apps }] = await host.list();
    const plain = (command) =>
      inTerminal(t, host.sshd.words(['--no-session'], 'box', command), env).finished();
    t.match(await plain(`'${apps[0].name}' --version`), { status: 0, stdout: /session day .*--session day/ });
    t.match(await plain('touch ~/other.odt'), { status: 0, stdout: /^$/ });
    t.match(await host.list(), [{ name: 'day', attached: false }]);
  },
);
