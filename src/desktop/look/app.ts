// Gives the apps the look of the desktop that is attached. Each toolkit reads it in a way of its own, and all the files
// for that are private to the session.
import { join } from 'node:path';
import type { AppContext, AppSide } from '../sides.ts';
import { systemConfig, systemData } from './folders.ts';
import { Dconf } from './give/dconf.ts';
import { keptFile } from './give/files.ts';
import { DARK_THEME, settingsIni, xSettingsOf } from './give/gtk.ts';
import { fitToHost } from './give/installed.ts';
import { serveSettings } from './give/portal.ts';
import { kdeGlobals } from './give/qt.ts';
import { checkedLook, toSchemas, type Look } from './keys.ts';
import { delay } from '../../os/processes.ts';

/** Between two changes. Those that come meanwhile count as one. */
const PAUSE_MS = 100;

export async function start(context: AppContext): Promise<AppSide> {
  const { log } = context;
  const [data, config] = ['look-data', 'look-config'].map((name) => join(context.folder(), name));
  const dconf = new Dconf(data, context.env);
  keptFile(join(data, 'themes/Adwaita-dark/gtk-3.0/gtk.css'))(DARK_THEME);
  const writeGtk = ['gtk-3.0', 'gtk-4.0'].map((name) => keptFile(join(config, name, 'settings.ini')));
  const writeQt = keptFile(join(config, 'kdeglobals'));
  const announce = await context
    .bus()
    .then((bus) => serveSettings(bus, dconf.name))
    .catch((error: Error) => log.info(`running apps will not follow the desktop's look: ${error.message}`));
  let look: Look = {};
  let next: Look | undefined;
  let applied = Promise.resolve();
  let rested = applied;

  const apply = async (): Promise<void> => {
    const wanted = next as Look;
    next = undefined;
    look = await fitToHost(wanted, context.env);
    dconf.set(toSchemas(look));
    for (const write of writeGtk) write(settingsIni(look));
    writeQt(kdeGlobals(look));
    context.setXSettings(xSettingsOf(look));
    announce?.(look);
  };
  const change = (wanted: Look): Promise<void> => {
    if (!next) {
      applied = rested.then(apply).catch((error: Error) => log.warn(`no look: ${error.message}`));
      rested = applied.then(() => delay(PAUSE_MS));
    }
    next = wanted;
    return applied;
  };
  return {
    attach: ({ wire }) =>
      new Promise((resolve) => wire.on('look', (fields) => resolve(change(checkedLook(fields))))),
    divert(env) {
      env.XDG_DATA_DIRS = `${data}:${systemData(env)}`;
      env.XDG_CONFIG_DIRS = `${config}:${systemConfig(env)}`;
      dconf.divert(env);
      if (look['cursor-theme']) env.XCURSOR_THEME = look['cursor-theme'];
      if (look['cursor-size']) env.XCURSOR_SIZE = `${look['cursor-size']}`;
      if (env.QT_QPA_PLATFORMTHEME || !(look['gtk-theme'] ?? look['font-name'])) return;
      env.QT_QPA_PLATFORMTHEME = 'kde';
      env.KDE_SESSION_VERSION ??= '5';
    },
  };
}
