// Silence on a named session's link. One that cannot resume rides out a stall as ssh does, since giving up would
// close every window. But its apps are paused meanwhile, so it does not wait for ever.
import { nowMs } from '../flow/clock.ts';
import type { Link } from '../link/link.ts';
import { delay } from '../os/processes.ts';

const BEAT_MS = 1000;
const MOST_MISSED = 120;
const ANSWER_MS = 2000;

/** It counts beats and not time, so that a host that has slept first gives the other its chance to answer. */
export function endAfterLongStall(link: Link): void {
  if (link.terms.heartbeats) return;
  let [missed, received] = [0, link.traffic.received];
  const timer = setInterval(() => {
    missed = link.traffic.received === received ? missed + 1 : 0;
    received = link.traffic.received;
    if (missed < MOST_MISSED) link.ping();
    else link.lose(new Error('the link was lost (the other half has been silent for two minutes)'));
  }, BEAT_MS);
  void link.ended.then(() => clearInterval(timer));
}

/** A link that has silently died looks alive until it is asked. */
export async function answers(link: Link): Promise<boolean> {
  const { received } = link.traffic;
  const deadline = nowMs() + ANSWER_MS + 4 * link.gauge.roundTripMs;
  link.ping();
  while (link.live && !link.down && link.traffic.received === received && nowMs() < deadline) await delay(5);
  return link.live && link.traffic.received !== received;
}
