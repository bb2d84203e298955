// The server's answers to what the display half asks on the control channel.
import { randomBytes } from '../native/random.ts';
import { LONGEST_ECHO } from '../session/control-channel.ts';
import type { Session } from '../session/session.ts';
import type { Settings } from '../session/settings.ts';
import { everySecond, formatStats } from '../session/stats.ts';

/** Resolves with what `wlproxy doctor` finds on this host. */
export type Describe = () => Promise<readonly object[]>;

export function answerControlMessages(
  { control, half }: Session,
  settings: Settings,
  describe: Describe,
): void {
  let reporting = false;
  control.on('echo', ({ size }) => {
    const bytes = Math.floor(0.75 * Math.min(Math.max(Number(size) || 0, 0), LONGEST_ECHO));
    control.send({ type: 'echoed', padding: randomBytes(bytes).toString('base64') });
  });
  control.on(
    'describe',
    () => void describe().then((checks) => control.send({ type: 'description', checks })),
  );
  control.on('wantStats', () => {
    if (!reporting) everySecond(half, (stats) => control.send({ type: 'stats', stats }));
    reporting = true;
  });
  for (const type of ['set', 'wish'] as const) {
    control.on(type, ({ name, value }) => {
      try {
        settings.change(String(name), String(value), type === 'wish');
      } catch (error) {
        settings.log.warn((error as Error).message);
      }
    });
  }
  if (settings.stats) everySecond(half, (stats) => settings.log.warn(formatStats(stats)));
}
