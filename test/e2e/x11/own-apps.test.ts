// Each X app is an app of its own to the desktop.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startSession } from '../../support/named-session.ts';
import { folder, isAlive, until } from '../../support/processes.ts';
import { buildRelease, needsHistory, RELEASES } from '../../support/releases.ts';
import { connectX, patchOf, witness } from '../../support/x11-client.ts';
import { awaitBox, BLUE, DESKTOPS, onDisplay, RED, startX11 } from '../../support/x11.ts';

const { needs, start } = DESKTOPS.sway;
const [REPLACE, WINDOW, STRING, WM_NAME, WM_TRANSIENT_FOR] = [0, 33, 31, 39, 68];

/** The process that the desktop takes the window of this title for. */
const standInOf = (desktop, title) =>
  until(
    `the window ${title}`,
    async () => (await desktop.windows()).find(({ name }) => name === title)?.pid,
    50,
  );

async function inSession(t, desktop) {
  const session = await startSession(t, desktop, { flags: ['--x11'] });
  const command = ['sh', '-c', 'echo "$DISPLAY $XAUTHORITY"'];
  const { server } = await session.attach(desktop, { command });
  const [, DISPLAY, XAUTHORITY] = await server.says(/^(:\d+) (.+)\n/m, 'stdout');
  return onDisplay(t, { DISPLAY, XAUTHORITY });
}

const withRelease = async (t, desktop) =>
  startX11(t, desktop, { programs: { client: await buildRelease(t, RELEASES.at(-1)) } });

for (const [name, open, signal, { skip } = {}] of [
  ['', startX11, 'SIGTERM'],
  [' in a named session', inSession, 'SIGKILL'],
  [' with a released client', withRelease, 'SIGKILL', needsHistory(RELEASES.at(-1))],
])
  t.test(`Force Quit ends a stopped app alone${name}`, { skip: skip || needs('xterm').skip }, async (t) => {
    const [desktop, bystander] = [await start(t), witness(t)];
    const display = await open(t, desktop);
    const app = display.launch(bystander.words);
    const other = await standInOf(desktop, 'witness');
    const victim = display.launch(['xterm', '-T', 'victim', '-e', 'cat']);
    const standIn = await standInOf(desktop, 'victim');
    t.not(standIn, other);
    process.kill(victim.pid, 'SIGSTOP');
    process.kill(standIn, signal);
    await victim.finished();
    await desktop.awaitWindows(1);
    await bystander.works(t, desktop);
    await app.stop();
    t.ok(await until('the last stand-in to end with its app', () => !isAlive(other)));
  });

t.test('keys that arrive at once for two apps each reach their own', needs('xterm'), async (t) => {
  const desktop = await start(t);
  const { launch, halves } = await startX11(t, desktop);
  const files = { a: join(folder(t), 'a'), b: join(folder(t), 'b') };
  for (const [title, file] of Object.entries(files)) {
    launch(['xterm', '-T', title, '-e', 'sh', '-c', 'stty raw; exec cat >"$0"', file]);
    await standInOf(desktop, title);
    await until('its shell', () => fs.existsSync(file));
  }
  // The client then finds all of it waiting on two connections, in no order.
  halves.client.signalGroup('SIGSTOP');
  for (const title of 'ababab') {
    await desktop.command(`[title="^${title}$"] focus`);
    await desktop.press(title, `shift+${title}`);
  }
  halves.client.signalGroup('SIGCONT');
  const typed = () => Object.values(files).map((file) => fs.readFileSync(file, 'utf8'));
  await until(
    () => `all keys, after ${typed()}`,
    () => typed().join('').length >= 12,
  );
  t.same(typed(), ['aAaAaA', 'bBbBbB']);
  await desktop.type('b');
  t.ok(await until('the focus to be where the desktop has it', () => typed()[1] === 'bBbBbBb'));
});

t.test("a dialog for another app's window goes with that, and outlives it", needs('xterm'), async (t) => {
  const desktop = await start(t);
  const { launch, env } = await startX11(t, desktop);
  const file = join(folder(t), 'id');
  const owner = launch(['xterm', '-T', 'owner', '-e', 'sh', '-c', 'echo $WINDOWID >"$0"; exec cat', file]);
  const standIn = await standInOf(desktop, 'owner');
  const id = await until('its id', () => fs.existsSync(file) && Number(fs.readFileSync(file, 'utf8')));
  const x = await connectX(t, env);
  const dialog = x.window();
  x.ChangeProperty(REPLACE, dialog, WM_NAME, STRING, 8, Buffer.from('dialog'));
  x.ChangeProperty(REPLACE, dialog, WM_TRANSIENT_FOR, WINDOW, 32, [id]);
  x.ChangeProperty(REPLACE, dialog, await x.atom('WM_PROTOCOLS'), 4, 32, [await x.atom('WM_DELETE_WINDOW')]);
  x.MapWindow(dialog);
  t.equal(await standInOf(desktop, 'dialog'), standIn);
  process.kill(standIn, 'SIGKILL');
  t.equal((await owner.finished()).status, 'SIGKILL');
  await until('its own stand-in', async () => (await standInOf(desktop, 'dialog')) !== standIn);
  await awaitBox(desktop, BLUE);
});

t.test('a cursor that was made many pixmaps ago is shown', needs(), async (t) => {
  const desktop = await start(t);
  const x = await connectX(t, (await startX11(t, desktop)).env);
  const window = x.window();
  x.MapWindow(window);
  const [bits, gc, cursor] = [x.AllocID(), x.AllocID(), x.AllocID()];
  x.CreatePixmap(bits, x.root, 1, 24, 24);
  x.CreateGC(gc, bits, { foreground: 1 });
  x.PolyFillRectangle(bits, gc, [0, 0, 24, 24]);
  const red = { R: 0xffff, G: 0, B: 0 };
  x.CreateCursor(cursor, bits, bits, red, red, 0, 0);
  for (let count = 0; count < 200; count++) x.CreatePixmap(x.AllocID(), x.root, 24, 16, 16);
  x.ChangeWindowAttributes(window, { cursor });
  await desktop.move(...(await awaitBox(desktop, BLUE)).middle);
  t.ok(
    await until('the cursor', async () => patchOf(await desktop.photograph(), RED)?.count === 24 * 24, 50),
  );
});
