// Asks the other half about each app id that its windows use, and keeps a desktop entry for it.
import type { DisplaySide } from '../sides.ts';
import { LONGEST_NAME, markedId } from './names.ts';
import { checkPortrait } from './portrait.ts';
import { markWindows, type Identities, type Identity } from './windows.ts';

/** On one link. Further ones are marked, and get no entry. */
export const MOST_APPS = 64;
/** GNOME reads the entries five seconds after the last change to any, and matches no window again by itself. */
const NOTICED_MS = [6500, 15_000];

export const open = (): DisplaySide => (visit) => {
  const { half, wire } = visit;
  const known = new Map<string, Identity | undefined>();
  const listeners = new Set<(appId: string) => void>();
  const unnoticed = new Set<string>();
  let timers: NodeJS.Timeout[] = [];
  const announce = (appId: string): void => listeners.forEach((listener) => listener(appId));
  const announceLater = (appId: string): void => {
    unnoticed.add(appId);
    timers.forEach(clearTimeout);
    timers = NOTICED_MS.map((ms) =>
      setTimeout(() => {
        unnoticed.forEach(announce);
        if (ms === NOTICED_MS.at(-1)) unnoticed.clear();
      }, ms).unref(),
    );
  };
  const learn = async (appId: string): Promise<void> => {
    const [{ fields, bytes }, { keepHidden }] = await Promise.all([
      wire.call('describe', { appId: appId.slice(0, LONGEST_NAME) }),
      import('./store.ts'),
    ]);
    const app = checkPortrait(fields, bytes);
    if (await keepHidden(visit.host, app)) announceLater(appId);
    known.set(appId, { id: markedId(visit.host, app.id), hasIcon: app.icon !== undefined });
    announce(appId);
  };
  const identities: Identities = {
    of(appId) {
      if (!known.has(appId) && known.size < MOST_APPS) {
        known.set(appId, undefined);
        learn(appId).catch((error: Error) => {
          if (wire.isOpen)
            half.warnOnce('no identity: an app goes without its name and icon', ` (${error.message})`);
        });
      }
      return known.get(appId) ?? { id: markedId(visit.host, appId), hasIcon: false };
    },
    watch(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };
  half.addedHooks.push((connection) => markWindows(connection, identities));
};
