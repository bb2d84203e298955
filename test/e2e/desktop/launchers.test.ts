// `wlproxy apps` against a real sshd. GLib, which GNOME uses for it, reads and runs the launchers.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { needsBus, startBus } from '../../support/buses.ts';
import { Compositor } from '../../support/compositor.ts';
import { writeFiles } from '../../support/nested-desktops.ts';
import { folder, launch, output, run, until, WLPROXY, writeScript } from '../../support/processes.ts';
import { startSessionHost } from '../../support/session-host.ts';

const SSH = needsBus('/usr/sbin/sshd', 'ssh', 'gio');
const ODD = `odd "$(touch x)" 'a' %u \\ !`;
const entry = (name, more) => `[Desktop Entry]\nType=Application\nName=${name}\n${more}\n`;

async function start(t) {
  const [here, there, bus, desktop] = [
    folder(t),
    folder(t),
    await startBus(t),
    new Compositor(t, { globals: ['gtk_shell1'] }),
  ];
  const host = await startSessionHost(t, { variables: [`XDG_DATA_DIRS=${there}`] });
  const report = join(there, 'report');
  writeScript(report, `echo "$XDG_ACTIVATION_TOKEN|$PWD|$#|$1" >>${there}/started; exec sleep 1000`);
  writeFiles(join(there, 'applications'), {
    'org.example.Edit.desktop': entry('Text Editor', `Exec=${report} "two words" %U\nPath=${there}`),
    [`${ODD}.desktop`]: entry('Odd\x1b[31m', `Exec=${report}\nPath=${there}`),
    'broken.desktop': entry('Broken', `Exec=sh -c "echo '<b>no' >&2; exit 3"`),
    'hidden.desktop': entry('Hidden', 'Exec=x\nNoDisplay=true'),
    'top.desktop': entry('Top', 'Exec=x\nTerminal=true'),
  });
  const env = { ...desktop.env, ...bus.env, XDG_DATA_HOME: here };
  const ours = ['--seamless=no', '--desktop=identity', '--remote-socket', join(there, 'link')];
  const entries = () =>
    fs.readdirSync(join(here, 'applications')).map((name) => join(here, 'applications', name));
  return {
    ...{ host, desktop, bus, here, entries },
    apps: (...args) => run(t, [WLPROXY, ...ours, 'apps', '-F', host.sshd.config, ...args], { env }),
    click: (id, more) =>
      launch(t, ['gio', 'launch', entries().find((path) => path.includes(id))], { env: { ...env, ...more } }),
    launch: (id, more) =>
      launch(t, [WLPROXY, ...ours, 'apps', '-F', host.sshd.config, 'box', '--run', id], {
        env: { ...env, ...more },
      }),
    detach: () => output(t, [WLPROXY, 'ctl', 'detach'], { env }),
    started: (count) =>
      until(`${count} apps`, () => {
        const lines = fs.readFileSync(join(there, 'started'), { encoding: 'utf8', flag: 'a+' }).split('\n');
        return lines.length > count && lines[count - 1].replace(there, 'there');
      }),
  };
}

t.test('apps are listed, added, started over one login, and removed', SSH, async (t) => {
  const { host, apps, entries, click, launch, started } = await start(t);
  t.match(await apps('box', '--add', 'text editor', 'nothing'), {
    status: 1,
    stderr: /no app on box called "nothing"/,
  });
  t.match(await apps('box', '--add', 'text editor', ODD), {
    status: 0,
    stdout: /^added Text Editor \(box\)\n/,
  });
  t.same(
    JSON.parse((await apps('box', '--json')).stdout).apps.map(({ id, name, added }) => [id, name, added]),
    [
      ['broken', 'Broken', false],
      [ODD, 'Odd[31m', true],
      ['org.example.Edit', 'Text Editor', true],
    ],
  );
  for (const path of entries())
    t.notMatch(fs.readFileSync(path, 'utf8'), /report/, 'the Exec line stays there');

  const logins = host.logins();
  click('odd');
  t.match(await started(1), /\|there\|0\|$/);
  launch('org.example.Edit', { XDG_ACTIVATION_TOKEN: "it's $mine" });
  t.equal(await started(2), "it's $mine|there|1|two words");
  t.equal(host.logins(), logins + 1);

  t.match(await apps('box', '--remove', 'Text Editor'), { status: 0, stdout: 'removed Text Editor (box)\n' });
  t.equal(entries().length, 1);
  await apps('box', '--remove');
  t.same([entries(), host.logins()], [[], logins + 1]);
});

t.test('a launcher asks through askpass, and tells of a failure in a notification', SSH, async (t) => {
  const { host, desktop, bus, here, launch, started, detach } = await start(t);
  const told = [];
  await bus.serve('org.freedesktop.Notifications', '/org/freedesktop/Notifications', {
    name: 'org.freedesktop.Notifications',
    methods: {
      Notify: {
        in: {
          app: 's',
          replaces: 'u',
          icon: 's',
          summary: 's',
          body: 's',
          actions: 'as',
          hints: 'a{sv}',
          ms: 'i',
        },
        out: { id: 'u' },
        handler: ({ summary, body }) => told.push([summary, body]),
      },
    },
  });
  const config = fs.readFileSync(host.sshd.config, 'utf8');
  await output(t, ['ssh-keygen', '-p', '-P', '', '-N', 'secret', '-f', /IdentityFile (.*)/.exec(config)[1]]);
  fs.writeFileSync(host.sshd.config, config.replace('BatchMode yes', 'PreferredAuthentications publickey'));
  const answering = (word) => (
    writeScript(join(here, word), `echo ${word}`),
    { SSH_ASKPASS: join(here, word) }
  );

  t.equal((await launch('broken', answering('secret')).finished()).status, 3);
  t.match(told.pop(), ['broken (box) has failed', /&lt;b&gt;no$/]);
  const ended = desktop.next('gtk_shell1.set_startup_id');
  await launch('gone', { ...answering('secret'), DESKTOP_STARTUP_ID: 'busy' }).finished();
  t.equal((await ended)[1], 'busy');
  t.match(told.pop(), [/^gone/, /gone is not installed/]);
  await until('the link to end', async () => (await host.list()).length === 0);
  await launch('broken', answering('wrong')).finished();
  t.match(told.splice(0), [[/^broken/, /Permission denied/]]);

  const first = launch('org.example.Edit', answering('secret'));
  await started(1);
  await detach();
  t.same([(await first.finished()).status, told], [0, []]);
  launch('broken', answering('secret'));
  t.match(await until('a notification while the link stays', () => told.pop()), [/^broken/, /no$/]);
});
