// Tells the display half which app an app id belongs to.
import { nowMs } from '../../flow/clock.ts';
import { line } from '../checks.ts';
import type { AppContext, AppSide } from '../sides.ts';
import { iconOf, textOf } from './describe.ts';
import { entryOfWindow, installedApps, type Installed } from './installed.ts';
import { LONGEST_NAME } from './names.ts';

/** A session brings back all its windows at once, and an app may be installed at any time. */
const FRESH_MS = 5000;

export function start({ env }: AppContext): Promise<AppSide> {
  let read: { at: number; apps: Promise<Installed[]> } | undefined;
  const apps = (): Promise<Installed[]> => {
    if (!read || nowMs() - read.at > FRESH_MS) read = { at: nowMs(), apps: installedApps(env) };
    return read.apps;
  };
  return Promise.resolve({
    attach({ half, wire }) {
      wire.on('describe', async (fields) => {
        const appId = line(fields.appId, 'an app id', LONGEST_NAME);
        const app = entryOfWindow(await apps(), appId);
        // The other half must not name a file for us to read.
        const guess = appId.includes('/') ? undefined : appId.toLowerCase();
        const { rgba, ...size } = await iconOf(app?.keys.get('Icon') ?? guess, env);
        half.settings.log.debug(`the app id ${appId} belongs to ${app?.path ?? 'no desktop entry'}`);
        return { fields: { ...(app ? textOf(app) : { id: appId, name: appId }), ...size }, bytes: rgba };
      });
    },
  });
}
