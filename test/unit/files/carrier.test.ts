// Files that cross when they are read, through a mount and as copies.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { addEntries, Kind, LIMITS, pathOf, staysInside } from '../../../src/desktop/files/entries.ts';
import { findFusermount } from '../../../src/desktop/files/fuse/fusermount.ts';
import { sys } from '../../../src/native/sys.ts';
import { startCarriers } from '../../support/carriers.ts';
import { folder, output, run } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';

const hasFuse = findFusermount() && fs.existsSync('/dev/fuse');
const FUSE = { skip: !hasFuse && !process.env.CI && 'needs FUSE' };
const random = seeded(1);

/** Until the returned function is called, wlproxy finds no fusermount. */
function hideFuse() {
  const { PATH } = process.env;
  process.env.PATH = '/nonexistent';
  return () => (process.env.PATH = PATH);
}

function makeTree(t) {
  const top = join(folder(t), 'a #%\n本');
  fs.mkdirSync(join(top, 'sub/empty'), { recursive: true });
  const files = { large: random.bytes(1_500_001), 'sub/nothing': '', 'sub/a b': 'text', run: '#!/bin/sh\n' };
  for (const [name, bytes] of Object.entries(files)) fs.writeFileSync(join(top, name), bytes);
  fs.writeFileSync(Buffer.concat([Buffer.from(`${top}/bad`), Buffer.of(0xff, 0xfe)]), 'not UTF-8');
  fs.chmodSync(join(top, 'run'), 0o755);
  fs.symlinkSync('../run', join(top, 'sub/link'));
  fs.utimesSync(join(top, 'large'), 1e9, 1e9);
  fs.utimesSync(join(top, 'sub'), 12345, 12345);
  return top;
}

const LIST = `cd "$0" && find . -printf '%p %y %m %Ts %l\\n' | sort && find . -type f -exec sha256sum {} + | sort`;
const listing = async (t, path) => (await output(t, ['sh', '-c', LIST, `${path}`])).toString('latin1');

for (const mounted of [true, false])
  t.test(
    `a folder arrives whole, and only what is inside it; mounted: ${mounted}`,
    mounted ? FUSE : {},
    async (t) => {
      const [top, { cross, far }] = [makeTree(t), await startCarriers(t)];
      const expected = await listing(t, top);
      const { mtime } = fs.statSync(top);
      fs.symlinkSync('/etc/passwd', join(top, 'out'));
      fs.symlinkSync('sub/../..', join(top, 'up'));
      sys().makeFifo(join(top, 'pipe'));
      fs.utimesSync(top, mtime, mtime);
      const twin = join(folder(t), 'run');
      fs.writeFileSync(twin, 'another');
      const restore = mounted ? () => {} : hideFuse();
      const paths = await cross([top, join(top, 'missing'), '/dev/null', join(top, 'run'), twin]).finally(
        restore,
      );
      t.equal(await listing(t, paths[0]), expected);
      t.same(paths.slice(1, 3), [undefined, undefined]);
      t.equal(`${await output(t, ['cat', `${paths[3]}`, `${paths[4]}`])}`, '#!/bin/sh\nanother');
      t.match(far.warnings, [/^3 of the files in a folder do not cross/]);
      t.equal((await run(t, ['touch', `${paths[3]}`])).status, mounted ? 1 : 0);
    },
  );

t.test('nothing crosses until it is read, and then only if that is permitted', FUSE, async (t) => {
  const [top, { cross, shaper, near, far }] = [makeTree(t), await startCarriers(t)];
  let permitted = false;
  const [file, whole] = await cross([join(top, 'large'), top], () => permitted);
  t.equal(`${await output(t, ['stat', '-c%s', `${file}`])}`, '1500001\n');
  for (const words of [
    ['cat', `${file}`],
    ['ls', `${whole}`],
  ])
    t.match(await run(t, words), { stdout: /^$/, stderr: /Input\/output error/ });
  t.ok(shaper.bytes[0] < 5000, `${shaper.bytes[0]} bytes`);
  permitted = true;
  t.equal((await run(t, ['cmp', `${file}`, `${whole}/large`])).status, 0);
  const back = await far.files.take(await near.files.offer([Buffer.from(`${whole}/sub/a b`)], () => true));
  t.same(back.map(String), [join(top, 'sub/a b')], 'a file that goes back is the original');
});

t.test('a reader gets an error if the file changes, becomes a link or loses its link', FUSE, async (t) => {
  const [top, secret, { cross, links, near }] = [makeTree(t), folder(t), await startCarriers(t)];
  const [whole] = await cross([top]);
  await output(t, ['ls', `${whole}/sub`]);
  fs.appendFileSync(join(top, 'run'), 'more');
  fs.writeFileSync(join(secret, 'a b'), 'none');
  fs.renameSync(join(top, 'sub'), join(top, 'moved'));
  fs.symlinkSync(secret, join(top, 'sub'));
  const fails = async (name) =>
    t.match(await run(t, ['cat', `${whole}/${name}`]), {
      status: 1,
      stdout: /^$/,
      stderr: /Input\/output error/,
    });
  await fails('run');
  await fails('sub/a b');
  t.match(near.warnings[0], /run cannot be read from the other host: it has changed/);
  links[0].abort('gone');
  await fails('large');
});

t.test('a reader that waits for a stalled link can be killed', FUSE, async (t) => {
  const [top, { cross, shaper }] = [makeTree(t), await startCarriers(t)];
  const [whole, file] = await cross([top, join(top, 'large')]);
  shaper.stall();
  for (const words of [
    ['ls', `${whole}`],
    ['cat', `${file}`],
  ])
    t.equal((await run(t, ['timeout', '--foreground', '-sKILL', '0.3', ...words])).status, 137);
});

t.test('small files go many to a call, and any part of a large one is right', FUSE, async (t) => {
  const [top, { cross, near }] = [folder(t), await startCarriers(t, { roundTripMs: 10 })];
  for (let index = 0; index < 1000; index++) {
    const path = join(top, `${index % 100}`, `${index}`);
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, random.bytes(random.int(2000)));
  }
  let calls = 0;
  const { call } = near.wire;
  near.wire.call = (...args) => (calls++, call.apply(near.wire, args));
  const [whole] = await cross([top]);
  t.equal(await listing(t, whole), (await listing(t, top)).replace(/^\. d 700/, '. d 755'));
  t.ok(calls < 100, `${calls} calls`);
  const bytes = random.bytes(3_000_000);
  fs.writeFileSync(join(top, 'large'), bytes);
  const file = await fs.promises.open((await cross([join(top, 'large')]))[0]);
  for (let round = 0; round < 30; round++) {
    const [at, length] = [random.int(bytes.length), random.int(300_000)];
    const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, at);
    t.ok(buffer.subarray(0, bytesRead).equals(bytes.subarray(at, at + length)));
  }
  await file.close();
});

t.test('without FUSE there is a limit, and a copy that fails leaves nothing', async (t) => {
  const [top, { cross, near, far }] = [makeTree(t), await startCarriers(t)];
  t.teardown(hideFuse());
  const [first] = await cross([join(top, 'run')]);
  const description = await far.files.offer(
    [Buffer.from(join(top, 'sub')), Buffer.from(join(top, 'large'))],
    () => true,
  );
  fs.truncateSync(join(top, 'large'), 101e6);
  await t.rejects(near.files.take(description), /has changed/);
  await t.rejects(cross([top]), /without FUSE, files are limited to 100 MB .*install fuse3/);
  t.same(fs.readdirSync(dirname(dirname(`${first}`))), ['1']);
});

t.test('the other half can ask only for what was offered', async (t) => {
  const [top, { near, far }] = [makeTree(t), await startCarriers(t)];
  await far.files.offer([Buffer.from(join(top, 'run'))], () => true);
  const read = (offer, ...parts) => near.wire.call('read', { offer, parts });
  t.equal(`${(await read(0, [0, 2, 3])).bytes}`, '/bi');
  for (const [offer, part] of [
    [1, [0, 0, 1]],
    [0, [1, 0, 1]],
    [0, ['../large', 0, 1]],
    [0, [0, -1, 1]],
    [0, [0, 0, 11]],
  ])
    await t.rejects(read(offer, part), /must be a whole number/);
});

t.test('no list of entries names anything outside its folder', async (t) => {
  const names = ['a', 'b', 'c', '\xff', '..', '.', '', 'a/b', '/', 'a\0', '\u012f', 'x'.repeat(256), 7, null];
  const targets = ['a', '../a', '../../a', '/etc', 'a/../..', '', './../b', '..', 'a\0'];
  let taken = 0;
  for (let round = 0; round < 3000; round++) {
    const nodes = [];
    addEntries(nodes, [[-1, 'top', Kind.folder, 0, 0]], true);
    const entry = (_, index) => [
      random.between(-1, index + 1),
      random.pick(random.chance(0.8) ? names.slice(0, 4) : names),
      random.pick([Kind.folder, Kind.folder, Kind.link, Kind.file, 4]),
      ...[random.pick([0, 5, 5, -1]), 0, random.pick(targets)],
    ];
    try {
      addEntries(nodes, Array.from({ length: 4 }, entry), false);
    } catch {
      // Those before the bad one are in.
    }
    taken += nodes.length - 1;
    const isInside = (path) => /^\/top(\/|$)/.test(path) && !path.includes('\0');
    for (const node of nodes)
      if (!isInside(join('/', pathOf(node), node.target ? `../${node.target}` : '.')) || node.parent?.target)
        t.fail(pathOf(node));
  }
  t.ok(taken > 300, `${taken} were taken`);
  t.notOk(staysInside('link/../x', 5));
  const deep = Array.from({ length: LIMITS.depth + 1 }, (_, index) => [index, 'a', Kind.folder, 0, 0]);
  t.throws(() => addEntries([{ children: new Map(), depth: 0, pathLength: 0 }], deep, false), /depth of 100/);
  t.throws(() => addEntries([], Array(LIMITS.roots + 1), true), /limited to 50000/);
});
