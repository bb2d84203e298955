// What a session did in the last second, as the app half sees it.
import { nowMs } from '../flow/clock.ts';
import type { Half, SoundReport } from '../relay/core/half.ts';
import { formatPath, pathOf, type PathReport } from './path.ts';

export interface Stats {
  framesPerSecond: number;
  /** The mean time from a commit until the compositor had shown it. Null if none was shown. */
  lagMs: number | null;
  /** On the link, toward the display. */
  bytesPerSecond: number;
  /** The bytes in the frames, over those on the link. */
  ratio: number;
  codec: string;
  roundTripMs: number;
  /** From 0 to 1. */
  inexact: number;
  path: PathReport;
  /** While sound plays. Its delay is from the apps' sink to the speakers. */
  sound?: SoundReport;
}

export function everySecond(half: Half, report: (stats: Stats) => void): void {
  const sample = (): typeof half.tally & { sent: number; at: number } => ({
    ...half.tally,
    sent: half.link.traffic.sent,
    at: nowMs(),
  });
  let before = sample();
  /** The reports of the last two seconds, since they do not come in step with this timer. */
  let reports = [half.soundReport, half.soundReport];
  const timer = setInterval(() => {
    const now = sample();
    const perSecond = 1000 / (now.at - before.at);
    const [sent, lagged] = [now.sent - before.sent, now.lagged - before.lagged];
    const { roundTripMs } = half.link.gauge;
    const sound = half.soundReport === reports[0] ? undefined : half.soundReport;
    reports = [reports[1], half.soundReport];
    if (!half.link.down) {
      report({
        framesPerSecond: (now.frames - before.frames) * perSecond,
        lagMs: lagged > 0 ? (now.lagMs - before.lagMs) / lagged : null,
        bytesPerSecond: sent * perSecond,
        ratio: sent > 0 ? (now.pixelBytes - before.pixelBytes) / sent : 0,
        codec: now.codec,
        roundTripMs,
        inexact: half.inexactShare,
        path: pathOf(half.link),
        sound: sound && { ...sound, delayMs: sound.delayMs + roundTripMs / 2 },
      });
    }
    before = now;
  }, 1000);
  void half.link.ended.then(() => clearInterval(timer));
}

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.max(Math.floor(Math.log10(bytes) / 3), 0), 3);
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${['B', 'kB', 'MB', 'GB'][power]}`;
}

/** Nothing for a picture that is exact. The least that is not counts as 1%. */
export const formatInexact = (share: unknown): string[] =>
  typeof share === 'number' && share > 0 ? [`${Math.ceil(100 * share)}% inexact`] : [];

/** Takes what the other half has sent, whatever that is. */
export function formatStats(given: unknown): string {
  const stats = Object(given) as Record<keyof Stats, unknown>;
  const fixed = (value: unknown, digits: number): string =>
    typeof value === 'number' ? value.toFixed(digits) : '-';
  const { delayMs, gaps } = Object(stats.sound) as Record<keyof SoundReport, unknown>;
  return [
    `${fixed(stats.framesPerSecond, 0)} frames/s`,
    `lag ${fixed(stats.lagMs, 1)} ms`,
    `${formatBytes(typeof stats.bytesPerSecond === 'number' ? stats.bytesPerSecond : 0)}/s`,
    `ratio ${fixed(stats.ratio, 1)}`,
    `codec ${typeof stats.codec === 'string' ? stats.codec.slice(0, 40) : '-'}`,
    `round trip ${fixed(stats.roundTripMs, 1)} ms`,
    ...formatPath(stats.path),
    ...formatInexact(stats.inexact),
    ...(stats.sound
      ? [`sound delay ${fixed(delayMs, 0)} ms`, `${fixed(gaps, 0)} gap${gaps === 1 ? '' : 's'}`]
      : []),
  ].join(', ');
}
