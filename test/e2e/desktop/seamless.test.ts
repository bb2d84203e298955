// `--seamless` through a real sshd, and the manual's recipes for hosts that are not reached directly.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { findOnPath } from '../../../src/os/processes.ts';
import { needsBus, startBus } from '../../support/buses.ts';
import { Compositor } from '../../support/compositor.ts';
import { startSway } from '../../support/desktops.ts';
import { launch, needs, run, until, WLPROXY } from '../../support/processes.ts';
import { needsSlurm, startSlurm } from '../../support/slurm.ts';
import { startSshd } from '../../support/sshd.ts';

const SSHD = '/usr/sbin/sshd';
const SHOW = 'echo "x11=$DISPLAY bus=${DBUS_SESSION_BUS_ADDRESS%%=*}"; exit 7';
const lend = (host, ...programs) =>
  programs.forEach((program) => fs.symlinkSync(findOnPath(program), join(host.bin, program)));
const complaints = ({ stderr }) => stderr.split('\n').filter((line) => line && !/copying/.test(line));

t.test('on a bare host, through a jump host, one line names all that is missing', needs(SSHD), async (t) => {
  const [host, { env }] = [await startSshd(t, { installed: false }), new Compositor(t)];
  const done = await run(t, host.words(['--seamless'], '-J', 'jump', 'box', SHOW), { env });
  t.match(done, { status: 7, stdout: /^x11= bus=\n$/ });
  t.same(complaints(done), ['wlproxy: no sound, X11 or desktop services; "wlproxy doctor box" says why']);
});

t.test('each part can be turned off, and the others work', needsBus(SSHD, 'Xwayland'), async (t) => {
  const host = await startSshd(t);
  lend(host, 'Xwayland', 'dbus-daemon');
  const env = { ...new Compositor(t).env, ...(await startBus(t)).env };
  const show = (...flags) =>
    run(t, host.words(['--install=no', '--seamless', '--audio=no', ...flags], 'box', SHOW), { env });
  t.match(await show(), { status: 7, stdout: /^x11=:\d+ bus=unix:path\n$/, stderr: /^$/ });
  t.match(await show('--x11=no'), { stdout: /^x11= bus=unix:path\n$/, stderr: /^$/ });
  t.match(await show('--oneshot'), { stdout: /^x11= /, stderr: /^$/ });
  t.match(await show('--session=day'), { status: 7, stdout: /^x11=:\d+ bus=unix:path\n$/, stderr: /^$/ });
  t.match(await show('--audio'), { status: 7, stderr: /^wlproxy: no sound: .*; install .*\n$/ });
  t.notOk(fs.existsSync(join(host.home, '.cache/wlproxy')));
});

t.test("where it cannot be copied, the host's own wlproxy does", needs(SSHD), async (t) => {
  const [host, { env }] = [await startSshd(t), new Compositor(t)];
  fs.rmSync(join(host.bin, 'head'));
  const done = await run(t, host.words(['--seamless'], 'box', SHOW), { env });
  t.match(done, { status: 7, stderr: /cannot install on box: it has no head/ });
});

t.test('an app that fails for lack of X11 gets a hint', needs('xterm', 'script'), async (t) => {
  const { env } = new Compositor(t);
  const said = async (command) =>
    (
      await run(
        t,
        ['script', '-qc', `${WLPROXY} exec env WLPROXY_ON_TERMINAL=1 -- ${command}`, '/dev/null'],
        { env, input: true },
      )
    ).stdout;
  t.match(await said('xterm'), /wlproxy: .*use --x11/);
  t.notMatch(await said('false'), /wlproxy/);
});

t.test('an app runs in a SLURM job, behind a login node', needsSlurm(SSHD, 'sway', 'foot'), async (t) => {
  const [config, sway] = await Promise.all([startSlurm(t), startSway(t)]);
  const login = await startSshd(t, { installed: false, variables: [`SLURM_CONF=${config}`] });
  lend(login, 'srun');
  const transport = ['ssh', '-F', login.config, 'box', 'srun', '--unbuffered', '--quiet', '--partition=gpu'];
  const script = 'read -r line; echo "$SLURM_JOB_ID $line" >"$HOME/typed"; exit 7';
  const job = launch(t, [WLPROXY, '--install', 'exec', ...transport, '--', 'foot', 'sh', '-c', script], {
    env: sway.env,
  });
  await until(
    () => `its window, after: ${job.stderr}`,
    async () => (await sway.windows()).length > 0,
    100,
  );
  await sway.settled();
  await sway.type('on a node\n');
  t.equal((await job.finished()).status, 7, job.stderr);
  t.match(fs.readFileSync(join(login.home, 'typed'), 'utf8'), /^\d+ on a node\n$/);
});
