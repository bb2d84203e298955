// Real apps in a named session, moved to another desktop after a SIGKILL of both the client and the compositor.
import t from 'tap';
import { colourCount } from '../../support/desktops.ts';
import { LASTING_APPS, startLastingApp } from '../../support/lasting-apps.ts';
import { startSession } from '../../support/named-session.ts';
import { HEIGHT, needsNested, startKwin, startMutter, WIDTH } from '../../support/nested-desktops.ts';
import { launch, needs, needsAddon, run, sleep, until } from '../../support/processes.ts';
import { startSwayWithUser } from '../../support/sway-user.ts';

const MIDDLE = [WIDTH / 2, HEIGHT / 2];
const CORNER = [WIDTH - 1, HEIGHT - 1];
/** Apps hide the pointer and change its shape as they please, so it is put in the corner and left out. */
const POINTER_SIZE = 32;
const RIGHT_BUTTON = 3;
const programsOf = (names) => names.map((name) => LASTING_APPS[name].words[0]);

/** Each app fills a workspace of its own, which it gets only if its app id comes back with it. */
const startDesk = (t, scale = 1) =>
  startSwayWithUser(t, {
    width: WIDTH,
    height: HEIGHT,
    scale,
    config: Object.values(LASTING_APPS)
      .map(({ id }, index) => `assign [app_id="${id}"] workspace ${index + 1}`)
      .join('\n'),
  });

async function turnTo(sway, { name, id, title }) {
  const find = async () => (await sway.windows()).find((window) => window.app_id?.match(id));
  await until(`${name} to have its title`, async () => title.test((await find())?.name), 100);
  await sway.command(`[app_id="${id}"] focus`);
}

function differingPixels({ pixels: a }, { pixels: b }) {
  let count = 0;
  for (let at = 0; at < a.length; at += 3)
    if (a[at] !== b[at] || a[at + 1] !== b[at + 1] || a[at + 2] !== b[at + 2]) count++;
  return count;
}

function isSame(a, b) {
  for (const { pixels } of [a, b])
    for (let y = HEIGHT - POINTER_SIZE; y < HEIGHT; y++)
      pixels.fill(0, 3 * (WIDTH * (y + 1) - POINTER_SIZE), 3 * WIDTH * (y + 1));
  return a.pixels.equals(b.pixels);
}

const awaitPicture = (desktop, what, isRight) =>
  until(what, async () => isRight(await desktop.photograph()), 100);

async function awaitDrawn(desktop, { name }) {
  await awaitPicture(desktop, `${name} to draw`, (picture) => colourCount(picture) > 20);
  await desktop.settled();
}

/** Without a menu, an editor is plain just below and to the right of its middle. */
function showsMenu({ at }) {
  const colours = new Set();
  for (let y = 40; y < 120; y++)
    for (let x = 40; x < 120; x++) colours.add(`${at(MIDDLE[0] + x, MIDDLE[1] + y)}`);
  return colours.size > 5;
}

async function openMenu(desktop, { name }) {
  await desktop.click(...MIDDLE, RIGHT_BUTTON);
  await awaitPicture(desktop, `the menu of ${name}`, showsMenu);
}

/**
 * Resolves with wl-copy, which ends when something else is copied. On mutter both programs need the focus, and a copy
 * is lost if wl-paste takes that too soon.
 */
const copyLocally = (t, { env }, text) =>
  until('the clipboard', async () => {
    const copier = launch(t, ['wl-copy', '--foreground', text], { env });
    for (let tries = 0; tries < 10; tries++) {
      await sleep(30 * tries + 30);
      if ((await pasteLocally(t, { env })) === text) return copier;
    }
    await copier.stop();
  });

const pasteLocally = async (t, { env }) => (await run(t, ['wl-paste', '-n'], { env })).stdout;

/** Gives an editor its first text. A browser has its title before it takes keys, so this may take several tries. */
async function fillIn(t, sway, app, text) {
  app.text = text;
  await until(`${app.name} to take keys`, async () => {
    await sway.click(...MIDDLE);
    await sway.press('ctrl+End', 'ctrl+shift+Home', ...app.text, 'ctrl+shift+Home', 'ctrl+c', 'ctrl+End');
    await sleep(500);
    return (await pasteLocally(t, sway)) === app.text;
  });
}

/** A busy browser keeps its unfocused look for a while. A copy shows that it has caught up with its events. */
async function awaitFocus(t, sway) {
  const copier = await copyLocally(t, sway, 'not yet');
  await sway.press('ctrl+shift+Home', 'ctrl+c', 'ctrl+End');
  await copier.finished();
  await sway.settled();
}

/** Each uses an app of its kind, whose `text` is all the input that it has had. */
const USES = {
  async editor(t, desktop, app) {
    await awaitPicture(desktop, `the old menu of ${app.name} to go`, (now) => !showsMenu(now));
    await desktop.click(...MIDDLE);
    await desktop.press('ctrl+End');
    await desktop.type('typed ');
    await openMenu(desktop, app);
    await desktop.press('Escape');
    await awaitPicture(desktop, `the menu of ${app.name} to go`, (now) => !showsMenu(now));
    const copier = await copyLocally(t, desktop, 'pasted ');
    const before = await desktop.settled();
    await desktop.press('ctrl+v');
    await awaitPicture(desktop, `a paste into ${app.name}`, (now) => differingPixels(now, before) > 50);
    await desktop.press('ctrl+shift+Home', 'ctrl+c');
    await copier.finished();
    app.text = `${app.text ?? ''}typed pasted `;
    t.equal(await pasteLocally(t, desktop), app.text, `${app.name} takes keys, a menu, a paste and a copy`);
  },

  async terminal(t, desktop, app) {
    const before = app.received().length;
    const got = () => app.received().slice(before);
    await copyLocally(t, desktop, 'pasted');
    await desktop.click(5, 5);
    await desktop.type('typed ');
    await desktop.press('ctrl+shift+v');
    await until(
      () => `a paste after ${got()}`,
      () => got().endsWith('pasted'),
    );
    t.equal(got(), '\x1b[<0;1;1M\x1b[<0;1;1mtyped pasted', `${app.name} takes a click, keys and a paste`);
  },

  async player(t, sway, app) {
    await sway.type('k');
    await turnTo(sway, { ...app, title: /^key$/ });
    await sway.click(...MIDDLE);
    await turnTo(sway, { ...app, title: /^click$/ });
    await sway.type('r');
    await turnTo(sway, app);
    t.pass(`${app.name} takes a key and a click`);
  },
};

async function checkWell(t, session, apps) {
  for (const { name, running } of apps)
    t.notOk(running.ended, `${name} still runs`, { said: running.stderr });
  t.equal(await session.complaints(), '');
}

const ALL = Object.keys(LASTING_APPS);

t.test(
  'every app comes back as it was and works, and then follows a change of scale',
  needs('sway', 'wl-copy', ...programsOf(ALL)),
  async (t) => {
    let sway = await startDesk(t);
    const session = await startSession(t, sway);
    const apps = ALL.map((name) => startLastingApp(t, name, session.path));
    for (const [index, app] of apps.entries()) {
      await turnTo(sway, app);
      if (app.kind === 'editor') await fillIn(t, sway, app, `kept ${'x'.repeat(index)} `);
      else await awaitDrawn(sway, app);
    }
    const pictures = new Map();
    for (const app of apps) {
      await turnTo(sway, app);
      await sway.move(...CORNER);
      if (app.kind === 'editor') await awaitFocus(t, sway);
      pictures.set(app, await sway.settled());
    }

    await session.crash();
    await session.attach((sway = await startDesk(t)));
    for (const app of apps) {
      await turnTo(sway, app);
      await sway.move(...CORNER);
      await awaitPicture(sway, `the old picture of ${app.name}`, (now) => isSame(now, pictures.get(app)));
      await USES[app.kind](t, sway, app);
    }

    await session.crash();
    await session.attach((sway = await startDesk(t, 2)));
    for (const app of apps) {
      await turnTo(sway, app);
      await awaitPicture(sway, `${app.name} to be sharp`, isSharp);
      t.pass(`${app.name} draws at scale 2`);
    }
    t.equal((await sway.windows()).length, apps.length);
    await checkWell(t, session, apps);
  },
);

/** sway doubles each pixel of a window that is drawn for scale 1. The rows of the pointer are left out. */
function isSharp({ pixels, width, height }) {
  const row = (y) => pixels.subarray(3 * width * y, 3 * width * (y + 1));
  let unequal = 0;
  for (let y = 0; y < height / 3; y += 2) if (!row(y).equals(row(y + 1))) unequal++;
  return unequal > 5;
}

t.test('no key stays down', needs('sway', 'foot'), async (t) => {
  let sway = await startDesk(t);
  const session = await startSession(t, sway);
  const foot = startLastingApp(t, 'foot', session.path);
  await turnTo(sway, foot);
  await awaitDrawn(sway, foot);
  await sway.hold('shift', 'a');
  await until('the key to repeat', () => foot.received().includes('AAA'));

  await session.crash();
  await until('the key to stop repeating', async () => {
    const before = foot.received();
    await sleep(300);
    return foot.received() === before;
  });
  await session.attach((sway = await startDesk(t)));
  await turnTo(sway, foot);
  await sway.type('b');
  await until('the next key', () => /b$/i.test(foot.received()));
  await sleep(200);
  t.match(foot.received(), /^A+b$/);
  await checkWell(t, session, [foot]);
});

const TOURISTS = ['GTK 3', 'GTK 4', 'Qt'];

t.test(
  'apps go from sway to mutter to KWin and back, each time with a menu open',
  needsNested('sway', 'mutter', 'kwin_wayland', 'wl-copy', ...programsOf(TOURISTS)),
  async (t) => {
    // Each has its own desktops, since those two would put one window on top of another.
    const tour = async (name) => {
      let desktop = await startDesk(t);
      const session = await startSession(t, desktop);
      const app = startLastingApp(t, name, session.path);
      await turnTo(desktop, app);
      await awaitDrawn(desktop, app);
      for (const start of [startMutter, startKwin, startDesk]) {
        await openMenu(desktop, app);
        await session.crash();
        desktop = await start(t);
        const empty = await desktop.photograph();
        await session.attach(desktop);
        if (start === startDesk) await turnTo(desktop, app);
        await awaitPicture(
          desktop,
          `${name} to come back`,
          (now) => `${now.at(...MIDDLE)}` !== `${empty.at(...MIDDLE)}`,
        );
        await USES.editor(t, desktop, app);
      }
      await checkWell(t, session, [app]);
    };
    await Promise.all(TOURISTS.map(tour));
  },
);

t.test(
  'a film that plays with --video goes on playing, and is exact once paused',
  { skip: needs('sway', 'mpv').skip || needsAddon('video').skip },
  async (t) => {
    let sway = await startDesk(t);
    const session = await startSession(t, sway, { flags: ['--video'] });
    const mpv = startLastingApp(t, 'mpv', session.path);
    const awaitFrames = async () => {
      for (let count = 0; count < 10; count++) {
        const before = await sway.photograph();
        await awaitPicture(sway, 'a frame', (now) => differingPixels(now, before) > 2000);
      }
    };
    const move = async () => {
      await session.crash();
      await session.attach((sway = await startDesk(t)));
      await turnTo(sway, mpv);
      await sway.move(...CORNER);
    };
    await turnTo(sway, mpv);
    await awaitDrawn(sway, mpv);
    await sway.type('p');
    await awaitFrames();
    await move();
    await awaitFrames();

    await sway.type('p');
    await sway.settled();
    // The exact picture follows the last frame of video after a pause.
    await sleep(1000);
    const paused = await sway.settled();
    await move();
    await awaitPicture(sway, 'the paused picture', (now) => isSame(now, paused));
    await checkWell(t, session, [mpv]);
  },
);
