// An app of each toolkit that draws at every refresh. Each entry starts its app on the display in `env`.
import fs from 'node:fs';
import { join } from 'node:path';
import { App } from '../support/app.ts';
import { folder, launch, output } from '../support/processes.ts';
import { startFirefox } from './scenes/apps.ts';

const QT_EXAMPLES = `/usr/lib/${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}-linux-gnu/qt5/examples`;
const TEST_PATTERN = 'testsrc=size=160x120:rate=60';
const COUNTER = ['bash', '-c', 'for ((n = 0; ; n++)); do printf "\\r%d" $n; read -t 0.008; done'];
const QML = `import QtQuick 2.0
Rectangle { Rectangle {
  x: 50; y: 50; width: 80; height: 80; color: "teal"
  NumberAnimation on rotation { from: 0; to: 360; duration: 3000; loops: Animation.Infinite }
} }`;
const PAGE = `<!doctype html><title>ready</title><body><script>
let count = 0;
(function draw() { document.body.textContent = count++; requestAnimationFrame(draw); })();
</script>`;

function fileWith(t, name, text) {
  const file = join(folder(t), name);
  fs.writeFileSync(file, text);
  return file;
}

/** In a home of its own, with no network, and with no bus to wait for. */
export function startApp(t, env, words, more = {}) {
  const home = folder(t);
  return launch(t, ['unshare', process.getuid() === 0 ? '-n' : '-cn', ...words], {
    env: {
      WAYLAND_DISPLAY: join(env.XDG_RUNTIME_DIR, env.WAYLAND_DISPLAY),
      XDG_RUNTIME_DIR: home,
      XDG_CONFIG_HOME: home,
      HOME: home,
      DBUS_SESSION_BUS_ADDRESS: 'disabled:',
      GTK_A11Y: 'none',
      NO_AT_BRIDGE: '1',
      QT_QPA_PLATFORM: 'wayland',
      SDL_VIDEODRIVER: 'wayland',
      WAYLAND_DEBUG: process.env.WAYLAND_DEBUG,
      ...more,
    },
  });
}

export const OPENGL_WINDOW = `${QT_EXAMPLES}/gui/openglwindow/openglwindow`;

/** Each draws 60 times a second into whichever of its two buffers is free, and asks for no frame callback. */
async function startSubsurfaces(t, env) {
  const app = await App.connect(t, join(env.XDG_RUNTIME_DIR, env.WAYLAND_DISPLAY));
  const size = { width: 64, height: 64 };
  const { surface: parent } = await app.window();
  // It fills the screen, since sway 1.7 misplaces the damage of subsurfaces in a window that it has centred.
  app.show(parent, app.buffer({ width: 320, height: 240 }));
  await app.roundTrip();
  app.remember = false;
  const children = [0, 1, 2, 3].map((index) => {
    const surface = app.surface();
    const role = app.use('wl_subcompositor').send('get_subsurface', surface, parent);
    role.send('set_position', index * 70, 0);
    role.send('set_desync');
    return { surface, buffers: [app.buffer(size), app.buffer(size)] };
  });
  parent.send('commit');
  const start = performance.now();
  let timer;
  (function draw(frame) {
    for (const { surface, buffers } of children) {
      const free = buffers.find(({ busy }) => !busy);
      free?.canvas.memory.fill(frame % 256);
      if (free) app.show(surface, free, { damage: [0, 0, size.width, size.height] });
    }
    const next = Math.max(frame + 1, Math.ceil((performance.now() - start) * 0.06));
    timer = setTimeout(draw, start + next / 0.06 - performance.now(), next);
  })(0);
  t.teardown(() => clearTimeout(timer));
}

async function startGlfw(t, env) {
  const program = join(folder(t), 'glfw-app');
  await output(t, ['g++', '-o', program, join(import.meta.dirname, 'glfw-app.cc'), '-lglfw', '-lGL']);
  return startApp(t, env, [program]);
}

const program = (words, more) => (t, env) =>
  startApp(t, env, typeof words === 'function' ? words(t) : words, more);

/** `surfaces` is how many of the app's surfaces move, and `size` is that of the screen, which most apps fill. */
export const TOOLKIT_APPS = {
  gtk3: { title: 'GTK 3', start: program(['gtk3-demo', '--run=spinner']) },
  gtk4: {
    title: 'GTK 4 with GL',
    start: program(['gtk4-demo', '--run=spinner'], { GSK_RENDERER: 'gl' }),
  },
  widgets: {
    title: 'Qt 5 Widgets',
    start: program([`${QT_EXAMPLES}/widgets/animation/easing/easing`]),
    size: '480x640',
  },
  quick: { title: 'Qt 5 Quick', start: program((t) => ['qmlscene', fileWith(t, 'turning.qml', QML)]) },
  openglwindow: { title: "Qt 5's `openglwindow`", start: program([OPENGL_WINDOW]) },
  qt6: {
    title: 'Qt 6 Quick',
    start: program((t) => ['/usr/lib/qt6/bin/qml', fileWith(t, 'turning.qml', QML)]),
  },
  sdl: {
    title: 'SDL with OpenGL (ffplay)',
    start: program(['ffplay', '-v', 'error', '-an', '-f', 'lavfi', TEST_PATTERN], {
      SDL_RENDER_DRIVER: 'opengl',
    }),
  },
  mpv: {
    title: '`mpv --vo=gpu`',
    start: program([
      ...'mpv --no-config --osc=no --vo=gpu --gpu-sw --gpu-context=wayland'.split(' '),
      `av://lavfi:${TEST_PATTERN}`,
    ]),
  },
  glfw: { title: 'GLFW', start: startGlfw },
  kitty: { title: 'kitty', start: program(['kitty', '-o', 'update_check_interval=0', ...COUNTER]) },
  alacritty: { title: 'Alacritty', start: program(['alacritty', '-e', ...COUNTER]) },
  chromium: {
    title: 'Chromium',
    warmUpMs: 3000,
    start: program((t) => [
      ...'chromium --no-sandbox --no-first-run --disable-gpu --ozone-platform=wayland'.split(' '),
      `--app=file://${fileWith(t, 'page.html', PAGE)}`,
    ]),
  },
  firefox: {
    title: 'Firefox',
    warmUpMs: 5000,
    start: (t, env, sway) => startFirefox(t, sway, env, fileWith(t, 'page.html', PAGE)),
  },
  vkcube: { title: 'vkcube', start: program(['vkcube-wayland', '--width', '200', '--height', '200']) },
  subsurfaces: { title: 'four subsurfaces without frame callbacks', start: startSubsurfaces, surfaces: 4 },
};
