// How the network treats what the app half sends. The display half cannot see that, so it is told.
import type { Link } from '../link/link.ts';
import { STALL_SPAN_MS } from '../link/stalls.ts';
import { UDP } from '../link/ways.ts';

export interface PathReport {
  /** Frames go by UDP. */
  datagrams: boolean;
  /** From 0 to 1. Over ssh it is inferred from the stalls, and errs on the low side. */
  loss: number;
  /** In the last ten seconds. */
  stalls: number;
}

const REPORT_MS = 1000;

export function pathOf({ ways: { datagrams }, stalls, gauge }: Link): PathReport {
  const loss = datagrams?.lossShare ?? stalls.lossShare(gauge.roundTripMs);
  return { datagrams: datagrams !== undefined, loss: Number(loss.toFixed(3)), stalls: stalls.count };
}

/** Takes what the other half has sent, whatever that is. */
export function asPathReport(given: unknown): PathReport {
  const { datagrams, loss, stalls } = Object(given) as Record<string, unknown>;
  const number = (value: unknown): number => (typeof value === 'number' ? value : 0);
  return { datagrams: datagrams === true, loss: number(loss), stalls: number(stalls) };
}

/** Nothing for a stream that flows. */
export function formatPath(given: unknown): string[] {
  const { datagrams, loss, stalls } = asPathReport(given);
  return [
    ...(datagrams ? ['UDP'] : []),
    ...(loss > 0 ? [`loss ${(100 * loss).toFixed(1)}%`] : []),
    ...(stalls > 0 ? [`${stalls} stall${stalls === 1 ? '' : 's'} in ${STALL_SPAN_MS / 1000} s`] : []),
  ];
}

/** In the app half. A link on which nothing happens needs no timer. */
export function reportPath(link: Link, send: (path: PathReport) => void): void {
  if (!link.capabilities.has(UDP)) return;
  let [last, timer] = [JSON.stringify(pathOf(link)), undefined as NodeJS.Timeout | undefined];
  const look = (): void => {
    const path = pathOf(link);
    if (last !== (last = JSON.stringify(path))) send(path);
    clearTimeout(timer);
    timer =
      link.live && (path.stalls > 0 || link.ways.areSeveral)
        ? setTimeout(look, REPORT_MS).unref()
        : undefined;
  };
  link.stalls.onStall = () => void (timer ?? look());
  link.ways.onDatagrams = look;
}
