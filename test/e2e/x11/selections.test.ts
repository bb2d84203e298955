// The clipboard and the primary selection, between X apps and the rest of the desktop.
import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { sys } from '../../../src/native/sys.ts';
import { awaitColour } from '../../support/desktop-user.ts';
import { folder, run, until } from '../../support/processes.ts';
import {
  receive,
  SHAPES,
  startDistantX11,
  startWaylandTrader,
  startXTrader,
  TEXT,
} from '../../support/traders.ts';
import { DESKTOPS } from '../../support/x11.ts';

const PNG = 'image/png';
const GREETING = 'grüße → 世界';
const BIG = randomBytes(3_000_001);

const complaints = ({ halves }) => halves.client.stderr + halves.server.stderr;

function xclipOn(t, x11) {
  const words = (which, target) => ['xclip', '-selection', which, '-t', target];
  return {
    copy: (input, which = 'clipboard', target = 'UTF8_STRING') =>
      x11.launch([...words(which, target), '-quiet', '-i'], { input }),
    start: (which = 'clipboard', target = 'UTF8_STRING') => x11.launch([...words(which, target), '-o']),
    paste: async (which = 'clipboard', target = 'UTF8_STRING') =>
      (await run(t, [...words(which, target), '-o'], { env: x11.env })).bytes,
  };
}

/** The desktop may take the focus away for a moment, and sends the offer again with it. */
const awaitPaste = (local, bytes, which = 'clipboard', type = TEXT) =>
  until(`${bytes.length} bytes of ${type} in the ${which}`, async () => {
    const offer = local.offer(which);
    return (
      offer?.all('offer').flat().includes(type) && (await receive(offer, type)).equals(Buffer.from(bytes))
    );
  });

for (const [name, kind, roundTripMs, client] of [
  ['sway', 'sway', 0, []],
  ['sway, --untrusted', 'sway', 100, ['--untrusted']],
  ['mutter', 'mutter', 20, []],
  ['KWin', 'KWin', 20, []],
]) {
  t.test(`${name}: xclip, which has no window`, DESKTOPS[kind].needs('xclip'), async (t) => {
    const desktop = await DESKTOPS[kind].start(t);
    const x11 = await startDistantX11(t, desktop, roundTripMs, { client });
    const local = await startWaylandTrader(t, desktop, desktop.path, SHAPES.wide);
    const xclip = xclipOn(t, x11);

    for (const which of ['clipboard', 'primary']) {
      await local.copy({ [TEXT]: GREETING, [PNG]: BIG, 'a/empty': '' }, which);
      t.equal(`${await xclip.paste(which)}`, GREETING, `${which}: text to X`);
      t.ok((await xclip.paste(which, PNG)).equals(BIG), 'megabytes to X');
      const owner = xclip.copy(`${GREETING}!`, which);
      t.ok(await awaitPaste(local, `${GREETING}!`, which), 'text from X');
      t.equal(`${await xclip.paste(which)}`, `${GREETING}!`, 'X to X');
      await local.copy({ [TEXT]: GREETING, 'a/empty': '' }, which);
      await owner.finished();
    }
    t.equal((await xclip.paste('clipboard', 'STRING')).toString('latin1'), 'grüße ? ??', 'Latin-1 to X');
    t.match(
      await xclip.start('clipboard', 'a/empty').finished(),
      { status: 0, stdout: /^$/ },
      'nothing to X',
    );
    t.match(
      await xclip.start('clipboard', 'a/other').finished(),
      { status: 1 },
      'a type that is not offered',
    );

    xclip.copy(Buffer.from('grüße', 'latin1'), 'clipboard', 'STRING');
    t.ok(await awaitPaste(local, 'grüße'), 'Latin-1 from X');
    xclip.copy('', 'clipboard', 'a/nothing');
    t.ok(await awaitPaste(local, '', 'clipboard', 'a/nothing'), 'nothing from X');
    const owner = xclip.copy(BIG, 'clipboard', PNG);
    t.ok(await awaitPaste(local, BIG, 'clipboard', PNG), 'megabytes from X');
    const [readEnd, writeEnd] = sys().pipe();
    local.offer().send('receive', PNG, writeEnd);
    closeSync(readEnd);
    t.ok(await awaitPaste(local, BIG, 'clipboard', PNG), 'and again after a reader has given up');

    const unread = sys().pipe();
    local.offer().send('receive', PNG, unread[1]);
    t.ok(await awaitPaste(local, BIG, 'clipboard', PNG), 'and while another reader is stuck');
    closeSync(unread[0]);

    owner.signalGroup('SIGSTOP');
    const cut = receive(local.offer(), PNG);
    await local.app.roundTrip();
    owner.signalGroup('SIGKILL');
    t.equal((await cut).length, 0, 'a paste ends when its owner does');

    let isHalfway = false;
    const half = (sink) => sink.write(BIG, () => (isHalfway = true));
    await local.copy({ [TEXT]: 'after', [PNG]: BIG, 'a/half': half });
    const stuck = xclip.start('clipboard', 'a/half');
    await until('half of a transfer', () => isHalfway);
    t.equal(`${await xclip.paste()}`, 'after', 'an owner that hangs holds nothing up');
    await stuck.stop();
    t.ok(
      (await xclip.paste('clipboard', PNG)).equals(BIG),
      'a reader that has given up leaves nothing for the next',
    );

    for (const text of ['one', 'two', 'three']) await xclip.copy(text).says(/Waiting/);
    t.ok(await awaitPaste(local, 'three'), 'the last of several copies stays');
    t.equal(`${await xclip.paste()}`, 'three');
    t.equal(complaints(x11), '');
  });
}

for (const [name, { needs, start }] of Object.entries(DESKTOPS)) {
  t.test(
    `${name}: Ctrl+C and Ctrl+V in each toolkit, at 100 ms`,
    needs('g++', 'wish', 'java', 'qmlscene'),
    async (t) => {
      const desktop = await start(t);
      const x11 = await startDistantX11(t, desktop, 100);
      const local = await startWaylandTrader(t, desktop, desktop.path, SHAPES.tall);
      for (const toolkit of ['GTK', 'Qt', 'Tk', 'Swing']) {
        const app = await startXTrader(t, desktop, x11, toolkit, SHAPES.wide);
        const click = () => desktop.click(...app.spot);
        // On a busy machine, Java can be slower to take the focus than input waits for that.
        const clickAndPress = async (chord) => {
          await (toolkit === 'Swing' ? app.says('pressed', click) : click());
          await desktop.press(chord);
        };
        for (const text of [`first ${GREETING}`, 'second']) {
          await local.copy({ [TEXT]: text });
          t.equal(await app.says('pasted', () => clickAndPress('ctrl+v')), text, `to ${toolkit}`);
        }
        const source = await local.copy({ [TEXT]: 'old' });
        await clickAndPress('ctrl+c');
        await source.first('cancelled');
        t.equal(await app.says('pasted', () => desktop.press('ctrl+v')), app.text, `within ${toolkit}`);
        await local.focus();
        t.ok(await awaitPaste(local, app.text), `from ${toolkit}`);
        await app.running.stop();
        await until('it to go', async () => `${(await desktop.photograph()).at(...app.spot)}` !== '0,255,0');
      }
      t.equal(complaints(x11), '');
    },
  );

  t.test(
    `${name}: xterm's selection, and a Wayland app of the same session`,
    needs('xterm', 'xclip'),
    async (t) => {
      const desktop = await start(t);
      const x11 = await startDistantX11(t, desktop, 20);
      const remote = await startWaylandTrader(t, desktop, x11.halves.path, SHAPES.tall);
      const [file, word] = [join(folder(t), 'pasted'), 'grüße'.repeat(20)];
      const look = ['-bg', '#00ff00', '-fg', '#00ff00', '-fn', 'fixed', '-geometry', '130x7'];
      x11.launch(['xterm', ...look, '-e', 'sh', '-c', `yes ${word} | head -n 6; exec cat >${file}`]);
      await awaitColour(desktop, 200, 384, 'green');

      await remote.copy({ [TEXT]: `${GREETING}\n` }, 'primary');
      await desktop.click(200, 384, 2);
      t.ok(await until('the paste', () => existsSync(file) && `${readFileSync(file)}` === `${GREETING}\n`));

      const source = await remote.copy({ [TEXT]: 'old' }, 'primary');
      await desktop.move(130, 384);
      await desktop.button(1, true);
      for (const x of [400, 880]) await desktop.move(x, 384);
      await desktop.button(1, false);
      await source.first('cancelled');
      await remote.focus();
      t.match(`${await receive(remote.offer('primary'))}`, /(grüße){18}/, 'what is selected');

      // A script in the terminal, whose copies have no keys between them.
      await Promise.all([remote.keyboard.next('leave'), desktop.click(200, 384)]);
      const xclip = xclipOn(t, x11);
      for (const text of ['one', 'two']) {
        await xclip.copy(text).says(/Waiting/);
        t.equal(`${await xclip.paste()}`, text);
      }
      await remote.focus();
      t.ok(await awaitPaste(remote, 'two'));
      t.equal(complaints(x11), '');
    },
  );
}
