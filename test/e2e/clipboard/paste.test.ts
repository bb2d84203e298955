// Short text crosses ahead of a paste shortcut, and at no other time.
import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import t from 'tap';
import { sys } from '../../../src/native/sys.ts';
import { fileWith } from '../../../src/relay/fds/files.ts';
import { isPasteShortcut } from '../../../src/relay/protocols/paste/shortcut.ts';
import { startScene } from '../../support/halves.ts';
import { until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';

const [SHIFT, CAPS, CONTROL, ALT] = [1, 2, 4, 8];
const [V, DOT, INSERT, PASTE] = [47, 52, 110, 135];
const TEXT = 'text/plain;charset=utf-8';
const QWERTY = ['v, V', 'period, greater'];
const DVORAK = ['k, K', 'v, V'];
const RUSSIAN = ['Cyrillic_em, Cyrillic_EM', 'Cyrillic_yu, Cyrillic_YU'];

/** Each layout gives the symbols of the keys that have V and the dot on a US keyboard. */
const keymapOf = (...layouts) => `xkb_keymap {
  xkb_keycodes { <V> = ${V + 8}; <DOT> = ${DOT + 8}; <INS> = ${INSERT + 8}; <PAST> = ${PASTE + 8}; };
  xkb_types {
    type "ONE_LEVEL" { modifiers = none; };
    type "TWO_LEVEL" { modifiers = Shift; map[Shift] = 2; };
    type "ALPHABETIC" { modifiers = Shift + Lock; map[Shift] = 2; map[Lock] = 2; };
  };
  xkb_compat { };
  xkb_symbols {
    key <V> { ${layouts.map(([v]) => `[${v}]`)} };
    key <DOT> { ${layouts.map(([, dot]) => `[${dot}]`)} };
    key <INS> { [Insert] };
    key <PAST> { [XF86Paste] };
  };
};`;

t.test('the keymap says which keys paste', async (t) => {
  const pasting = (layouts, layout, modifiers) =>
    [V, DOT, INSERT, PASTE].filter((key) =>
      isPasteShortcut({ keymap: keymapOf(...layouts), modifiers, layout }, key, t.fail),
    );
  t.same(pasting([QWERTY], 0, 0), [PASTE]);
  t.same(pasting([QWERTY], 0, SHIFT), [INSERT, PASTE]);
  t.same(pasting([QWERTY], 0, CONTROL | ALT), []);
  for (const modifiers of [CONTROL, CONTROL | SHIFT, CONTROL | CAPS]) {
    t.same(pasting([QWERTY, DVORAK], 0, modifiers), [V, PASTE]);
    t.same(pasting([QWERTY, DVORAK], 1, modifiers), [DOT, PASTE]);
    t.same(pasting([RUSSIAN, DVORAK], 0, modifiers), [DOT, PASTE]);
    t.same(pasting([RUSSIAN], 0, modifiers), [V, PASTE]);
  }
  const reasons = [];
  t.notOk(isPasteShortcut({ keymap: 'junk', modifiers: CONTROL, layout: 0 }, V, (why) => reasons.push(why)));
  t.match(reasons, [/cannot read the keymap/]);
});

/** `give` gets the stream of the first read. Later reads get nothing, as from a source that pastes once. */
async function startOffer(t, give) {
  const { compositor, app, halves } = await startScene(t, { globals: ['wl_data_device_manager'] });
  const [seat, manager] = [app.use('wl_seat'), app.use('wl_data_device_manager')];
  const [keyboard, device] = [seat.send('get_keyboard'), manager.send('get_data_device', seat)];
  await app.roundTrip();
  const [[theirKeyboard], [theirDevice]] = ['wl_keyboard', 'wl_data_device'].map((name) =>
    compositor.find(name),
  );
  const keymap = Buffer.from(keymapOf(QWERTY));
  theirKeyboard.send('keymap', 1, fileWith(keymap), keymap.length);
  const reads = [];
  const theirOffer = theirDevice.send('data_offer').on('receive', (type, fd) => {
    if (reads.push(type) > 1) closeSync(fd);
    else give(new Socket({ fd, readable: false }), () => theirDevice.send('selection', null));
  });
  for (const type of ['text/html', 'text/plain', TEXT]) theirOffer.send('offer', type);
  theirDevice.send('selection', theirOffer);
  const [offer] = await device.first('selection');
  device.once('selection', () => offer.send('destroy'));
  const press = async (modifiers, ...keys) => {
    const expected = [
      ...keyboard.all('key'),
      ...keys.flatMap((key) => [1, 0].map((state) => [0, 0, key, state])),
    ];
    theirKeyboard.send('modifiers', 0, modifiers, 0, 0, 0);
    for (const key of keys) for (const state of [1, 0]) theirKeyboard.send('key', 0, 0, key, state);
    await until('the keys', () => keyboard.all('key').length >= expected.length);
    await app.roundTrip();
    t.same(keyboard.all('key'), expected);
  };
  const paste = async (type = TEXT) => {
    const [readEnd, writeEnd] = sys().pipe();
    offer.send('receive', type, writeEnd);
    return Buffer.concat(await new Socket({ fd: readEnd, writable: false }).toArray());
  };
  return { app, halves, manager, device, reads, press, paste };
}

t.test('only a shortcut reads the clipboard, and the paste then needs no link', async (t) => {
  let given;
  const { halves, reads, press, paste } = await startOffer(t, (stream) => (given = stream.end('grüße')));
  await press(0, V, INSERT);
  await press(CONTROL, DOT);
  t.same(reads, []);
  await press(CONTROL, V);
  await until('the source to have written', () => given?.closed);
  await press(CONTROL, V, DOT);
  process.kill(halves.client.pid, 'SIGSTOP');
  try {
    t.same([String(await paste()), String(await paste())], ['grüße', 'grüße']);
  } finally {
    process.kill(halves.client.pid, 'SIGCONT');
  }
  t.same(reads, [TEXT]);
});

for (const size of [10, 100_000, 9_000_000]) {
  t.test(`a source of ${size} bytes that pastes once is read once, and pasted`, async (t) => {
    const content = seeded(size).bytes(size);
    const { device, reads, press, paste } = await startOffer(t, (stream, clear) =>
      stream.end(content, clear),
    );
    await press(CONTROL, V, DOT);
    t.ok(content.equals(await paste()));
    t.same(reads, [TEXT]);
    await until('the empty selection', () => device.all('selection').at(-1)[0] === null);
  });
}

t.test('the plain text stands in for a type that a used-up source no longer gives', async (t) => {
  const { press, paste } = await startOffer(t, (stream, clear) => stream.end('once', clear));
  await press(SHIFT, INSERT);
  t.equal(String(await paste('text/html')), 'once');
});

t.test('keys pass a source that is silent, and its text still arrives', async (t) => {
  let source;
  const { app, reads, press, paste } = await startOffer(t, (stream) => (source = stream).write('early, '));
  await press(CONTROL, V, DOT, V);
  const pasted = paste();
  await app.roundTrip();
  source.end('late');
  t.same([String(await pasted), reads], ['early, late', [TEXT]]);
});

t.test("an app's own selection is not read ahead", async (t) => {
  const { app, manager, device, reads, press } = await startOffer(t, (stream) => stream.end());
  device.send('set_selection', manager.send('create_data_source'), 1);
  await app.roundTrip();
  await press(CONTROL, V);
  t.same(reads, []);
});
