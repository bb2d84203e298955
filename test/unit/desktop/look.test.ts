// What may cross of a look, and the files that it ends up in.
import t from 'tap';
import { fromQtFont, toQtFont } from '../../../src/desktop/look/fonts.ts';
import { settingsIni } from '../../../src/desktop/look/give/gtk.ts';
import { kdeGlobals } from '../../../src/desktop/look/give/qt.ts';
import { checkedLook } from '../../../src/desktop/look/keys.ts';
import { seeded } from '../../support/random.ts';

t.test('unknown keys and unfitting values are dropped, each by itself', async (t) => {
  const bad = { 'gtk-modules': 'x', 'gtk-theme': '../x', 'icon-theme': 'a\n', 'font-name': 'Sans 9000' };
  const worse = {
    'cursor-size': 24.5,
    'high-contrast': 1,
    'cursor-theme': 'a'.repeat(101),
    'accent-rgb': [],
  };
  t.same(checkedLook({ ...bad, ...worse, 'font-hinting': 'full' }), { 'font-hinting': 'full' });
});

t.test('no value that passes can leave its line or its folder', async (t) => {
  const random = seeded(1);
  const pieces = ['a', 'Bold', 'é', ' ', ',', '.', '-', '9', ':', ...'\n\r\0/\\$[=;"@'];
  const keys = [
    'gtk-theme',
    'icon-theme',
    'cursor-theme',
    'font-name',
    'monospace-font-name',
    'button-layout',
  ];
  const value = () =>
    Array.from({ length: random.int(5) }, () => random.pick(pieces)).join('') + random.pick(['', ' 10']);
  const lines = new Set();
  for (let round = 0; round < 3000; round++) {
    const look = checkedLook(Object.fromEntries(keys.map((key) => [key, value()])));
    for (const line of (settingsIni(look) + kdeGlobals(look)).split('\n')) lines.add(line);
  }
  const plain = /^(|\[[\w:]+\]|[\w-]+(\[\$i\])?=(?!\.)[\wé .,:-]*)$/;
  t.ok(lines.size > 500);
  t.same(
    [...lines].filter((line) => !plain.test(line) || /NaN|undefined/.test(line)),
    [],
  );
});

t.test("a font survives the way to Qt's form and back", async (t) => {
  for (const font of ['Noto Sans 10.5', 'Source Sans 3 Bold 11.0', 'Hack Bold Italic 9.0'])
    t.equal(fromQtFont(toQtFont(font, 1, false)), font);
  t.equal(toQtFont('Hack,Monospace 10', 1.25, true), 'Hack,12.5,-1,2,50,0,0,0,1,0');
});
