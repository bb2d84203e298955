// Notices that the other half cannot be heard, or only late, so that a half can look after its own side.
import type { Connection } from './connection.ts';

const CHECK_MS = 100;
/** Beside twice the round trip. Apps start to repeat a key after about this long. */
const STALL_MS = 400;
/** A link that is waited for is pinged every second, so this is longer than an idle one is silent. */
const SUSPECT_MS = 1500;
/** Beside a round trip. */
const DEAD_MS = 2000;

/** Calls `onStall` if the link goes silent while `needed()`. An idle link is silent too, so it is pinged. */
export function watchForSilence(
  connection: Connection,
  needed: () => boolean,
  onStall: () => void,
): () => void {
  let timer: NodeJS.Timeout | undefined;
  // Checks are counted, so that a moment in which this process did not run is no stall.
  let silentChecks = 0;
  const check = (): void => {
    timer = undefined;
    if (connection.closed || !needed()) return;
    const { link } = connection.half;
    silentChecks = link.silentMs < 1.5 * CHECK_MS ? 0 : silentChecks + 1;
    if (link.down || silentChecks * CHECK_MS >= STALL_MS - CHECK_MS + 2 * link.gauge.roundTripMs)
      return onStall();
    link.ping();
    timer = setTimeout(check, CHECK_MS);
  };
  return () => {
    silentChecks = 0;
    timer ??= setTimeout(check, CHECK_MS);
  };
}

/** Calls `onCrowded` if, while `needed()`, the connection's channel spends most of its time on long records. */
export function watchForCrowding(
  connection: Connection,
  needed: () => boolean,
  onCrowded: () => void,
): () => void {
  let timer: NodeJS.Timeout | undefined;
  let crowdedMs = 0;
  const check = (): void => {
    timer = undefined;
    if (connection.closed || !needed()) return void (crowdedMs = 0);
    crowdedMs = Math.max(crowdedMs + (connection.records.arriving ? CHECK_MS : -CHECK_MS), 0);
    if (crowdedMs >= STALL_MS) onCrowded();
    timer = setTimeout(check, CHECK_MS);
  };
  return () => void (timer ??= setTimeout(check, CHECK_MS));
}

/** Tells, while `needed()`, when not a byte has come for two seconds, and when one comes again. */
export function watchForDeath(
  connection: Connection,
  needed: () => boolean,
  onChange: (isDead: boolean) => void,
): () => void {
  let timer: NodeJS.Timeout | undefined;
  let [silentChecks, wasDead] = [0, false];
  connection.onClose(() => clearTimeout(timer));
  const check = (): void => {
    timer = undefined;
    if (connection.closed || !needed()) return void (silentChecks = 0);
    const { link } = connection.half;
    const untilSuspect = SUSPECT_MS - link.silentMs;
    if (untilSuspect > 0) silentChecks = 0;
    else if (silentChecks++ === 0) link.ping();
    const isDead = SUSPECT_MS + (silentChecks - 1) * CHECK_MS >= DEAD_MS + link.gauge.roundTripMs;
    timer = setTimeout(check, untilSuspect > 0 ? untilSuspect : CHECK_MS);
    if (isDead !== wasDead) onChange((wasDead = isDead));
  };
  return () => void (timer ??= setTimeout(check, CHECK_MS));
}
