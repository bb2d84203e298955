// Keeps the screen awake while the other half asks for that. The desktop drops the request with our connection.
import type { Bus } from '../bus/bus.ts';
import { line } from '../checks.ts';
import type { DisplaySide } from '../sides.ts';
import { delay } from '../../os/processes.ts';
import { GNOME_SESSION, LONGEST_REASON, PORTAL_IDLE, SCREEN_SAVER } from './names.ts';

/** Between two changes. Those that come meanwhile count as one. */
const PAUSE_MS = 100;

/** Resolves with a function that ends the request. */
async function inhibit(bus: Bus, app: string, reason: string): Promise<() => PromiseLike<unknown>> {
  try {
    const call = { ...SCREEN_SAVER, member: 'Inhibit', signature: 'ss', body: [app, reason] };
    const cookie = await bus.invoke<number>(call);
    return () => bus.invoke({ ...SCREEN_SAVER, member: 'UnInhibit', signature: 'u', body: [cookie] });
  } catch {
    const call = {
      ...GNOME_SESSION,
      member: 'Inhibit',
      signature: 'susu',
      body: [app, 0, reason, PORTAL_IDLE],
    };
    const cookie = await bus.invoke<number>(call);
    return () => bus.invoke({ ...GNOME_SESSION, member: 'Uninhibit', signature: 'u', body: [cookie] });
  }
}

export const open = (): DisplaySide => (visit) => {
  let wanted: { app: string; reason: string } | undefined;
  let release: (() => PromiseLike<unknown>) | undefined;
  let working = false;

  const follow = async (): Promise<void> => {
    if (working) return;
    working = true;
    try {
      for (; visit.wire.isOpen && Boolean(wanted) !== Boolean(release); await delay(PAUSE_MS)) {
        const [ending, request] = [release, wanted];
        release = undefined;
        if (!request) await ending?.();
        else release = await inhibit(await visit.bus(), `${request.app} (${visit.host})`, request.reason);
      }
    } catch (error) {
      if (!visit.wire.isOpen) return;
      visit.half.warnOnce(
        'no idle: nothing on this desktop keeps the screen awake',
        ` (${(error as Error).message})`,
      );
    } finally {
      working = false;
    }
  };
  visit.wire.on('awake', ({ app, reason }) => {
    // Plasma shows both as rich text, and GNOME refuses an empty one.
    const plain = (value: unknown, what: string): string =>
      line(value, what, LONGEST_REASON).replace(/[<>&]/g, ' ');
    wanted = { app: plain(app, 'a name') || 'An app', reason: plain(reason, 'a reason') || 'It has asked' };
    void follow();
  });
  visit.wire.on('rest', () => {
    wanted = undefined;
    void follow();
  });
};
