// Real apps for moving between desktops. Nothing in them moves by itself, and the middle of each takes input.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { writeFiles } from './nested-desktops.ts';
import { folder, launch } from './processes.ts';

const QT_EXAMPLES = `/usr/lib/${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}-linux-gnu/qt5/examples`;
const GTK_SETTINGS = '[Settings]\ngtk-cursor-blink=false\ngtk-enable-animations=false\n';
const FIREFOX_PREFERENCES = {
  'datareporting.policy.dataSubmissionEnabled': false,
  'browser.aboutwelcome.enabled': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'termsofuse.bypassNotification': true,
};
const FILES = {
  'gtk-3.0/settings.ini': GTK_SETTINGS,
  'gtk-4.0/settings.ini': GTK_SETTINGS,
  'glib-2.0/settings/keyfile': '[org/gnome/desktop/interface]\ncursor-blink=false\nenable-animations=false\n',
  kdeglobals: '[KDE]\nCursorBlinkRate=0\n',
  'user.js': Object.entries(FIREFOX_PREFERENCES)
    .map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`)
    .join(''),
  'page.html': `<!doctype html><title>A page</title><textarea spellcheck="false"
    style="position:fixed;inset:0;caret-color:transparent;background:#ffe;resize:none"></textarea>`,
  'input.conf': 'k set title key\nMBTN_LEFT set title click\nr set title film\np cycle pause\n',
  received: '',
};
const ENV = {
  DBUS_SESSION_BUS_ADDRESS: 'disabled:',
  GSETTINGS_BACKEND: 'keyfile',
  GSK_RENDERER: 'cairo',
  GTK_A11Y: 'none',
  NO_AT_BRIDGE: '1',
  MOZ_ENABLE_WAYLAND: '1',
  QT_QPA_PLATFORM: 'wayland',
};
const SHELL = `seq 100 200 | xargs; stty raw -echo; printf '\\033[?1000h\\033[?1006h'; cat >received`;

/** `id` matches the app id. A `terminal` writes its input to a file, and a `player` shows it in its title. */
export const LASTING_APPS = {
  foot: { kind: 'terminal', id: 'foot', title: /^shell$/, words: ['foot', '-T', 'shell', 'sh', '-c', SHELL] },
  'GTK 3': { kind: 'editor', id: 'gtk3', title: /^Application Class$/, words: ['gtk3-demo-application'] },
  'GTK 4': {
    kind: 'editor',
    id: 'gtk4|App2',
    title: /^Application Class$/,
    words: ['gtk4-demo-application'],
  },
  Qt: {
    kind: 'editor',
    id: '^application',
    title: /^untitled/,
    words: [`${QT_EXAMPLES}/widgets/mainwindows/application/application`],
    // Only then does Qt read kdeglobals.
    env: { XDG_CURRENT_DESKTOP: 'KDE', KDE_SESSION_VERSION: '5' },
  },
  Firefox: {
    kind: 'editor',
    id: 'firefox',
    title: /^A page/,
    words: 'firefox-esr --no-remote --profile . page.html'.split(' '),
  },
  Chromium: {
    kind: 'editor',
    id: 'chrom',
    title: /^A page/,
    words: [
      ...'chromium --no-sandbox --test-type --no-first-run --disable-gpu --ozone-platform=wayland'.split(' '),
      // Its toolbar shows offers that come and go.
      '--app=file:///proc/self/cwd/page.html',
    ],
  },
  mpv: {
    kind: 'player',
    id: 'mpv',
    title: /^film$/,
    words: [
      ...'mpv --no-config --vo=wlshm --osc=no --osd-level=0 --pause --title=film'.split(' '),
      ...'--input-conf=input.conf --no-window-dragging av://lavfi:testsrc2=size=320x240:rate=30'.split(' '),
    ],
  },
};

/** A container may forbid namespaces. */
function withoutNetwork() {
  const flag = process.getuid() === 0 ? '-n' : '-cn';
  return spawnSync('unshare', [flag, 'true']).status === 0 ? ['unshare', flag] : [];
}

/** In a home of its own, and if possible with no network. `display` is the path of a socket. */
export function startLastingApp(t, name, display) {
  const app = LASTING_APPS[name];
  const home = folder(t);
  writeFiles(home, FILES);
  const folders = { HOME: home, XDG_CONFIG_HOME: home, XDG_RUNTIME_DIR: home };
  const running = launch(t, [...withoutNetwork(), ...app.words], {
    cwd: home,
    env: {
      ...ENV,
      ...folders,
      ...app.env,
      WAYLAND_DISPLAY: display,
      WAYLAND_DEBUG: process.env.WAYLAND_DEBUG,
    },
  });
  return { ...app, name, running, received: () => fs.readFileSync(join(home, 'received'), 'utf8') };
}
