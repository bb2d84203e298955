// Keeps track of this desktop's look, and tells each link of it at once and whenever it changes.
import { watchFile } from 'node:fs';
import { join } from 'node:path';
import { delay } from '../../os/processes.ts';
import { connectDesktopBus, onSignal } from '../bus/bus.ts';
import type { DisplayContext, DisplaySide } from '../sides.ts';
import type { Wire } from '../wire.ts';
import { configFolders } from './folders.ts';
import { checkedLook, SETTINGS, type Look } from './keys.ts';
import { readGnome } from './read/gnome.ts';
import { KDE_FILES, readKde } from './read/kde.ts';
import { readPortal, type PortalLook } from './read/portal.ts';

/** A portal that cannot start takes 25 s to say so. If it answers later than this, that counts as a change. */
const PORTAL_MS = 80;
/** A change comes as several signals, which count as one. */
const PAUSE_MS = 50;
const FILES_MS = 1000;

async function combine(portal: PortalLook | undefined, env: NodeJS.ProcessEnv): Promise<Look> {
  const isKde = env.XDG_CURRENT_DESKTOP?.split(':').includes('KDE');
  return {
    ...(portal?.gnome['font-name'] ? portal.gnome : { ...(await readGnome()), ...portal?.gnome }),
    ...(isKde
      ? await readKde(env)
      : checkedLook({ 'cursor-theme': env.XCURSOR_THEME, 'cursor-size': Number(env.XCURSOR_SIZE) })),
    ...portal?.appearance,
  };
}

export function open({ log }: DisplayContext): DisplaySide {
  const wires = new Set<Wire>();
  let look: Look | undefined;
  let portal: PortalLook | undefined;
  let [isStale, isWorking] = [false, false];

  const refresh = async (): Promise<void> => {
    isStale = true;
    if (isWorking) return;
    for (isWorking = true; isStale; await delay(PAUSE_MS)) {
      isStale = false;
      const next = await combine(portal, process.env);
      if (JSON.stringify(next) === JSON.stringify(look)) continue;
      look = next;
      for (const wire of wires) wire.tell('look', look);
    }
    isWorking = false;
  };
  const without = (error: Error): void => log.debug(`no settings portal: ${error.message}`);
  const followPortal = async (): Promise<void> => {
    const bus = await connectDesktopBus(log);
    const ask = async (): Promise<void> => {
      portal = await readPortal(bus);
      void refresh();
    };
    await Promise.all([onSignal(bus, SETTINGS, 'SettingChanged', () => void ask().catch(without)), ask()]);
  };

  void Promise.race([followPortal().catch(without), delay(PORTAL_MS)]).then(() =>
    portal ? undefined : refresh(),
  );
  const [own] = configFolders(process.env);
  for (const name of ['dconf/user', ...KDE_FILES])
    watchFile(join(own, name), { persistent: false, interval: FILES_MS }, (now, before) => {
      if (now.mtimeMs !== before.mtimeMs) void refresh();
    });
  return ({ wire }) => {
    wires.add(wire);
    void wire.ended.then(() => wires.delete(wire));
    if (look) wire.tell('look', look);
  };
}
