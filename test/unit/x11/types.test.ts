import t from 'tap';
import { formsForWayland, formsForX, fromLatin1, toLatin1 } from '../../../src/x11/selections/types.ts';

const UTF8 = 'text/plain;charset=utf-8';

async function convert(how, pieces) {
  const converted = [];
  for await (const piece of how(pieces)) converted.push(piece);
  return Buffer.concat(converted);
}

t.test('Wayland is offered the best text that X has, and no target that is not data', async (t) => {
  const forms = formsForWayland(['TARGETS', 'MULTIPLE', 'DELETE', 'STRING', 'UTF8_STRING', 'image/png']);
  t.same([...forms.keys()].sort(), ['UTF8_STRING', 'image/png', 'text/plain', UTF8]);
  t.same(forms.get(UTF8), { name: 'UTF8_STRING', isLatin1: false });
  t.same(formsForWayland(['STRING']).get(UTF8), { name: 'STRING', isLatin1: true });
  t.same([...formsForWayland(['image/png']).keys()], ['image/png']);
});

t.test('X is offered text by its own names, which lead to the type as its source spells it', async (t) => {
  const name = 'text/plain;charset=UTF-8';
  const forms = formsForX(['text/plain', name]);
  t.same(forms.get('UTF8_STRING'), { name, isLatin1: false });
  t.same(forms.get('STRING'), { name, isLatin1: true });
  t.equal(formsForX(['image/png']).has('STRING'), false);
});

t.test('a list of types is bounded, and odd names are left out', async (t) => {
  t.equal(formsForWayland(Array.from({ length: 5000 }, (_, index) => `a/${index}`)).size, 200);
  t.equal(formsForWayland(['', 'a/\0b', 'ä/b', `a/${'b'.repeat(5000)}`]).size, 0);
});

t.test('Latin-1 is converted wherever the text is cut', async (t) => {
  const text = Buffer.from('aü→😀ÿ');
  for (let at = 0; at <= text.length; at++) {
    const converted = await convert(toLatin1, [text.subarray(0, at), text.subarray(at)]);
    t.equal(converted.toString('latin1'), 'aü??ÿ');
  }
  t.equal(`${await convert(fromLatin1, [Buffer.from([0x61, 0xfc]), Buffer.from([0xff])])}`, 'aüÿ');
});
