// A list of files that crosses leads to the files that the user chose, or to none.
import { existsSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { output, until } from '../../support/processes.ts';
import { buildRelease, needsHistory, RELEASES } from '../../support/releases.ts';
import { carryTo, receive, SHAPES, startWaylandTrader, TEXT } from '../../support/traders.ts';
import { makeHomes, needsHosts, startHost } from '../../support/two-hosts.ts';
import { DESKTOPS } from '../../support/x11.ts';

const [URIS, GNOME, KDE_CUT] = [
  'text/uri-list',
  'x-special/gnome-copied-files',
  'application/x-kde-cutselection',
];
const PORTAL = 'application/vnd.portal.filetransfer';
const [COPY, MOVE] = [1, 2];
const FILES = ['--desktop=files'];
const { sway, mutter } = DESKTOPS;
const NEEDS = needsHosts(sway.needs('fusermount3', 'dbus-daemon', 'wl-copy'));

const cutOf = (path) => ({
  [URIS]: `file://${path}\r\n`,
  [GNOME]: `cut\nfile://${path}`,
  [KDE_CUT]: '1',
  [TEXT]: path,
});
const contentOf = (list, root = '') => readFile(root + fileURLToPath(/file:\S+/.exec(list)[0]), 'utf8');

async function startApps(t, options, kind = sway) {
  const [desktop, homes] = [await kind.start(t), makeHomes(t)];
  const host = await startHost(t, desktop, homes, 'remote', options);
  const local = await startWaylandTrader(t, desktop, desktop.path, SHAPES.tall);
  const neighbour = await startWaylandTrader(t, desktop, host.path, SHAPES.square);
  const remote = await startWaylandTrader(t, desktop, host.path, SHAPES.wide);
  return { ...homes, desktop, host, local, remote, neighbour };
}

/** Resolves with what the second app gets for each type that it knows. */
async function paste(from, to, forms, which = 'clipboard') {
  await from.copy(forms, which);
  await to.app.roundTrip();
  const offer = await to.offerAfter(to.focus, which);
  const pasted = {};
  for (const [type] of offer.all('offer')) if (type in forms) pasted[type] = `${await receive(offer, type)}`;
  return pasted;
}

/** The target would rather move. Resolves with the list, its last action, and all that the source was told. */
async function drop(desktop, from, to, path, expected) {
  const source = await from.drag(`file://${path}\r\n`, URIS, COPY | MOVE);
  const offer = await carryTo(desktop, to);
  offer.send('accept', 0, URIS);
  offer.send('set_actions', COPY | MOVE, MOVE);
  await until(`the action ${expected}`, () => offer.all('action').at(-1)?.[0] === expected);
  await Promise.all([to.device.next('drop'), desktop.button(1, false)]);
  const list = `${await receive(offer, URIS)}`;
  offer.send('finish');
  offer.send('destroy');
  await source.first('dnd_finished');
  source.send('destroy');
  return { list, told: source.all('action').flat() };
}

async function checkSameHost(t, { desktop, remote, neighbour, report }) {
  const forms = { ...cutOf(report), [PORTAL]: 'key' };
  t.strictSame(
    await paste(remote, neighbour, forms),
    forms,
    'two apps of one host trade as they would there',
  );
  const { list, told } = await drop(desktop, remote, neighbour, report, MOVE);
  t.same([list, told.at(-1)], [forms[URIS], MOVE]);
}

t.test('without --desktop only a file that both hosts see crosses', NEEDS, async (t) => {
  const apps = await startApps(t);
  const { desktop, host, local, remote, report, shared } = apps;
  for (const [from, to] of [
    [local, remote],
    [remote, local],
  ]) {
    for (const which of ['clipboard', 'primary']) {
      const pasted = await paste(from, to, { ...cutOf(report), [PORTAL]: 'key' }, which);
      t.strictSame(pasted, { [URIS]: '', [GNOME]: '', [KDE_CUT]: '0', [TEXT]: report });
    }
    t.strictSame(await paste(from, to, cutOf(shared)), cutOf(shared));
    const web = { [URIS]: '# a page\r\nhttps://example.org/\r\n' };
    t.strictSame(await paste(from, to, web), web);
    const { list, told } = await drop(desktop, from, to, shared, MOVE);
    t.same([list, told.at(-1)], [cutOf(shared)[URIS], MOVE]);
  }
  await checkSameHost(t, apps);
  await local.copy(cutOf(report));
  t.equal(`${await output(t, ['wl-paste', '-nt', URIS], { env: host.env })}`, '', 'nor by data control');
  for (const half of [host.client, host.server]) t.match(half.stderr, /^wlproxy: [^\n]*--desktop[^\n]*\n$/);
});

for (const [name, kind] of Object.entries({ sway, mutter }))
  t.test(
    `${name}: with --desktop files cross, as copies`,
    needsHosts(kind.needs('fusermount3')),
    async (t) => {
      const apps = await startApps(t, { both: FILES }, kind);
      const { desktop, host, local, remote, report } = apps;
      for (const [from, to, root, content] of [
        [local, remote, host.root, 'local'],
        [remote, local, '', 'remote'],
      ]) {
        const pasted = await paste(from, to, cutOf(report));
        t.match(pasted, { [GNOME]: /^copy\nfile:\S+\/report.txt$/, [KDE_CUT]: '0', [TEXT]: report });
        t.equal(await contentOf(pasted[GNOME], root), content);
        const again = await paste(to, from, { [URIS]: pasted[URIS] });
        t.equal(again[URIS], cutOf(report)[URIS], 'a list that is offered again leads home');
        const { list, told } = await drop(desktop, from, to, report, from === local ? COPY : MOVE);
        t.equal(await contentOf(list, root), content);
        t.same([told.includes(MOVE), told.at(-1)], [false, COPY]);
      }
      await checkSameHost(t, apps);
      t.equal(host.client.stderr + host.server.stderr, '');
    },
  );

t.test('files go from one remote host to another, and a killed half leaves no mount', NEEDS, async (t) => {
  const [desktop, homes] = [await sway.start(t), makeHomes(t)];
  const hosts = await Promise.all(
    ['one', 'two'].map((name) => startHost(t, desktop, homes, name, { both: FILES })),
  );
  const from = await startWaylandTrader(t, desktop, hosts[0].path, SHAPES.tall);
  const to = await startWaylandTrader(t, desktop, hosts[1].path, SHAPES.wide);
  t.equal(await contentOf((await paste(from, to, cutOf(homes.report)))[URIS], hosts[1].root), 'one');
  const list = await output(t, ['wl-paste', '-nt', URIS], { env: desktop.env });
  const [, mount] = /^file:\/\/(.*)\/\d+\/report.txt/.exec(list);
  const isMounted = () => readFileSync('/proc/self/mounts', 'utf8').includes(mount);
  t.ok(isMounted());
  process.kill(hosts[0].client.pid, 'SIGKILL');
  await until('the mount to go', () => !isMounted() && !existsSync(mount));
});

t.test('with --untrusted a file is readable only after a paste shortcut or a drop', NEEDS, async (t) => {
  const { desktop, host, local, remote, report, home } = await startApps(t, {
    both: FILES,
    client: ['--untrusted'],
  });
  const pasted = await paste(local, remote, cutOf(report));
  await t.rejects(contentOf(pasted[URIS], host.root));
  await desktop.press('ctrl+v');
  t.equal(await until('the file', () => contentOf(pasted[URIS], host.root).catch(() => {})), 'local');

  await local.drag(`file://${home}`, URIS);
  const offer = await carryTo(desktop, remote);
  const inside = `${await receive(offer, URIS)}/report.txt`;
  await t.rejects(contentOf(inside, host.root));
  offer.send('accept', 0, URIS);
  offer.send('set_actions', COPY, COPY);
  await remote.app.roundTrip();
  await Promise.all([remote.device.next('drop'), desktop.button(1, false)]);
  t.equal(await contentOf(inside, host.root), 'local');
});

const release = RELEASES.at(-1);
for (const half of ['client', 'server'])
  t.test(
    `with a released ${half} paths stay, but nothing is moved`,
    { skip: NEEDS.skip || needsHistory(release).skip },
    async (t) => {
      const apps = await startApps(t, { programs: { [half]: await buildRelease(t, release) } });
      const { host, local, remote, shared } = apps;
      const copy = { ...cutOf(shared), [GNOME]: `copy\nfile://${shared}`, [KDE_CUT]: '0' };
      t.strictSame(await paste(local, remote, cutOf(shared)), copy);
      t.strictSame(await paste(remote, local, cutOf(shared)), copy);
      await checkSameHost(t, apps);
      t.match(host[half === 'client' ? 'server' : 'client'].stderr, /too old/);
    },
  );
