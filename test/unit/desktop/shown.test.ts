// What the display half makes of the fields of notifications and tray icons, and what the app half makes of images.
import t from 'tap';
import { checkedIcon, iconField, iconOfRaster } from '../../../src/desktop/icons/pixels.ts';
import { escaped, tagless, withoutMarkup } from '../../../src/desktop/markup.ts';
import { checkedNotice } from '../../../src/desktop/notifications/notice.ts';
import { checkedValues } from '../../../src/desktop/tray/shown-item.ts';
import { checkedEntries } from '../../../src/desktop/tray/shown-menu.ts';

let seed = 1;
const below = (count) => (seed = (seed * 48271) % 2147483647) % count;

t.test('escaped text reads as it was, and no text keeps a tag', async (t) => {
  const pieces = ['<', '>', '&', 'b', '/', 'amp;', 'lt;', '#60;', ' ', '<img src="a">', '<br>', 'é'];
  const texts = Array.from({ length: 2000 }, () =>
    Array.from({ length: 8 }, () => pieces[below(pieces.length)]).join(''),
  );
  t.same(
    texts.filter((text) => withoutMarkup(escaped(text)) !== text || /<.*>/.test(tagless(text))),
    [],
  );
  t.equal(withoutMarkup('A <a@b.org><br/>&#x41;&#66;&#9999999;'), 'A <a@b.org>\nAB&#9999999;');
});

t.test('an image of one colour keeps it at any size and stride', async (t) => {
  for (let round = 0; round < 50; round++) {
    const [width, height, size] = [1 + below(200), 1 + below(200), 1 + below(64)];
    const [order, stride] = [[1, 2, 3, 0], 4 * width + below(9)];
    const bytes = Buffer.alloc(stride * (height - 1) + 4 * width, 99);
    for (let y = 0; y < height; y++) bytes.fill(Buffer.of(200, 1, 2, 3), y * stride, y * stride + 4 * width);
    const { rgba } = checkedIcon(
      iconField(iconOfRaster({ width, height, stride, order, bytes }, size)),
      size,
    );
    t.ok(rgba.equals(Buffer.alloc(rgba.length, Buffer.of(1, 2, 3, 200))));
    t.notOk(iconOfRaster({ width, height, stride, order, bytes: bytes.subarray(1) }, size));
  }
});

t.test('bad fields are refused', async (t) => {
  const icon = { width: 1, height: 1, rgba: 'AAAAAA==' };
  for (const bad of ['/a.png', { ...icon, width: 2 }, { ...icon, height: 65 }, { ...icon, rgba: 7 }])
    t.throws(() => checkedValues({ icon: bad }, 'host'), /icon/);
  for (const bad of [
    { summary: 1 },
    { urgency: 3 },
    { actions: Array(17).fill(['a', 'b']) },
    { actions: [[{}]] },
  ])
    t.throws(() => checkedNotice(bad));
  const many = (count, entry) =>
    Array.from({ length: count }, (_, index) => ({ id: index + 1, parent: 0, ...entry(index) }));
  t.throws(() => checkedEntries([{ id: 1, parent: 1 }]), /a tree/);
  t.throws(() => checkedEntries([{ id: 0, parent: 0 }]), /a tree/);
  t.throws(() => checkedEntries(many(9, (parent) => ({ parent }))), /8 levels/);
  t.throws(() => checkedEntries(many(1001, () => ({}))), /1000 entries/);
  t.throws(() => checkedEntries(many(151, () => ({ icon }))), /150 entries/);
  t.match(checkedValues({ name: '../a', status: 'b' }, 'host'), {
    Id: 'wlproxy-host-.._a',
    Status: 'Active',
  });
});
