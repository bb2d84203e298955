import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { loadIcon } from '../../../src/desktop/icons/load.ts';
import { writeIcon } from '../../support/icons.ts';
import { folder } from '../../support/processes.ts';

t.test('an icon is found by name or path, and is never larger than asked', async (t) => {
  const [data, own] = [folder(t), folder(t)];
  const env = { HOME: folder(t), XDG_DATA_DIRS: data };
  const seen = async (name, size, extra?) => {
    const icon = await loadIcon(name, size, env, extra);
    if (icon) t.equal(icon.rgba.length, icon.width * icon.height * 4);
    return icon && [icon.width, icon.height, ...icon.rgba.subarray(0, 4)];
  };
  writeIcon(join(data, 'icons/hicolor/16x16/apps/a.png'), [1, 0, 0], 16);
  writeIcon(join(data, 'icons/hicolor/64x64/apps/a.png'), [2, 0, 0], 64);
  writeIcon(join(data, 'icons/Other/apps/32/a.png'), [3, 0, 0], 32);
  writeIcon(join(data, 'icons/Other/scalable/apps/b.svg'), [4, 0, 0], 8);
  writeIcon(join(data, 'icons/Other/symbolic/apps/d-symbolic.svg'), [0, 0, 0], 8);
  const wide = writeIcon(join(data, 'pixmaps/c c.png'), [5, 0, 0], 40, 20);
  writeIcon(join(own, 'hicolor/22x22/apps/a.png'), [6, 0, 0], 22);
  t.same(await seen('a', 16), [16, 16, 1, 0, 0, 255]);
  t.same(await seen('a.png', 32), [32, 32, 2, 0, 0, 255]);
  t.same(await seen('a', 128), [64, 64, 2, 0, 0, 255]);
  t.same(await seen('a', 32, [own]), [22, 22, 6, 0, 0, 255]);
  t.same(await seen('b', 9999), [512, 512, 4, 0, 0, 255]);
  t.same(await seen('d', 16), [16, 16, 144, 144, 144, 255]);
  for (const name of ['c c', wide, pathToFileURL(wide).href])
    t.same(await seen(name, 20), [20, 10, 5, 0, 0, 255]);

  writeFileSync(join(own, 'text.png'), 'no image');
  execFileSync('mkfifo', [join(own, 'pipe.png')]);
  for (const name of ['', 'none', 'text', 'pipe', own, 'file://far/a', '/a\0b'])
    t.equal(await seen(name, 16, [own]), undefined, name);
});
