// Desktop entries as text, the ids of remote apps, and the files that are kept for them.
import fs from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import {
  formatEntry,
  formatExec,
  parseEntry,
  parseExec,
} from '../../../src/desktop/identity/entry-format.ts';
import { entryOfWindow } from '../../../src/desktop/identity/installed.ts';
import { markedId } from '../../../src/desktop/identity/names.ts';
import { checkPortrait } from '../../../src/desktop/identity/portrait.ts';
import { addLauncher, keepHidden, MOST_HIDDEN } from '../../../src/desktop/identity/store.ts';
import { folder } from '../../support/processes.ts';

const LETTERS = [...'ab.-_/ \n\t\r"\'`$\\%ué[]=#'];
let seed = 26;
const below = (limit) => (seed = (seed * 48271) % 0x7fffffff) % limit;
const someText = () => Array.from({ length: below(8) }, () => LETTERS[below(LETTERS.length)]).join('');

t.test('any words come back from an entry as they went in, and add no key', async (t) => {
  const lists = Array.from({ length: 2000 }, () => [someText(), someText(), someText()]);
  const again = (words) => {
    const keys = parseEntry(formatEntry({ Name: `${words[0]}!`, Exec: formatExec(words) }));
    return [keys.size, keys.get('Name'), parseExec(keys.get('Exec'))];
  };
  t.same(
    lists.filter((words) => !isDeepStrictEqual(again(words), [2, `${words[0]}!`, words])),
    [],
  );
  t.same(parseExec(`a 'b c' %U %i --n=%c 5%%`, { i: ['-i', 'x'], c: ['N'] }), [
    'a',
    'b c',
    '-i',
    'x',
    '--n=N',
    '5%',
  ]);
  t.throws(() => parseExec('a "b'), /not closed/);
});

t.test('ids are plain names, and differ if the hosts or the apps do', async (t) => {
  const pairs = Array.from({ length: 2000 }, () => [someText(), someText()]);
  pairs.push(['a', 'b.c'], ['a.b', 'c'], ['h'.repeat(500), 'é'.repeat(500)]);
  const ids = pairs.map(([host, id]) => markedId(host, id));
  t.same(
    ids.filter((id) => !/^wlproxy\.[\w.-]{1,230}$/.test(id)),
    [],
  );
  t.equal(new Set(ids).size, new Set(pairs.map((pair) => JSON.stringify(pair))).size);
});

t.test('a window finds its entry by id, class or program', async (t) => {
  const apps = Object.entries({
    'org.x.Viewer': { Exec: '/bin/look %f' },
    other: { StartupWMClass: 'Paint', Exec: 'o' },
    paint: { Exec: 'p' },
  }).map(([id, keys]) => ({ id, keys: new Map(Object.entries(keys)) }));
  t.same(
    ['paint', 'Paint', 'Look', 'viewer', 'none'].map((appId) => entryOfWindow(apps, appId)?.id),
    ['paint', 'other', 'org.x.Viewer', 'org.x.Viewer', undefined],
  );
});

t.test('a portrait past the limits is refused', async (t) => {
  const fields = { id: 'a', name: 'A', width: 1, height: 1 };
  t.ok(checkPortrait(fields, Buffer.alloc(4)).icon);
  for (const bad of [{ id: '' }, { name: 'x'.repeat(256) }, { name: 1 }, { width: 2 }, { height: 0.5 }])
    t.throws(() => checkPortrait({ ...fields, ...bad }, Buffer.alloc(4)));
});

t.test('hidden entries go when they are old or too many, and launchers stay as they are', async (t) => {
  const home = (process.env.XDG_DATA_HOME = folder(t));
  const app = (id) => ({ id, name: id, comment: '', categories: '' });
  const file = (id) => join(home, 'applications', `${markedId('box', id)}.desktop`);
  const used = (id) => join(home, 'wlproxy/used', markedId('box', id));
  await addLauncher('box', app('mine'), ['start']);
  t.same([await keepHidden('box', app('mine')), await keepHidden('box', app('old'))], [false, true]);
  t.equal(await keepHidden('box', app('old')), false);
  fs.utimesSync(used('old'), 0, 0);
  await keepHidden('box', app('new'));
  t.notOk(fs.existsSync(file('old')));
  for (let number = 0; number < MOST_HIDDEN; number++)
    for (const path of [file(`${number}`), used(`${number}`)]) fs.writeFileSync(path, '');
  await keepHidden('box', app('last'));
  t.equal(fs.readdirSync(join(home, 'applications')).length, MOST_HIDDEN + 1);
  t.match(fs.readFileSync(file('mine'), 'utf8'), /^Exec=start$/m);
});
