// Timestamps cross the link on the display host's monotonic clock. The app is told the compositor's
// clock id, and gets times on its own host's clock of that id.
import { sys } from '../../native/sys.ts';
import type { Connection } from '../connection.ts';
import { perConnection, type Handler } from '../handler.ts';
import type { Hook } from '../hooks.ts';
import type { Message } from '../message.ts';

const CLOCK_MONOTONIC = 1;
const BILLION = 1_000_000_000n;

const presentationClock = perConnection(() => ({ id: CLOCK_MONOTONIC }));

/** How far a clock of this host is ahead of its monotonic one. */
function leadOf(clockId: number): bigint {
  if (clockId === CLOCK_MONOTONIC) return 0n;
  const before = sys().clockNow(CLOCK_MONOTONIC);
  const time = sys().clockNow(clockId);
  return time - (before + sys().clockNow(CLOCK_MONOTONIC)) / 2n;
}

/** Seconds in two halves and nanoseconds, as the first three arguments. Nothing if they are invalid. */
function readTime(message: Message): bigint | undefined {
  const [high, low, nanos] = [0, 1, 2].map((index) => BigInt(message.number(index)));
  return nanos < BILLION ? ((high << 32n) + low) * BILLION + nanos : undefined;
}

function writeTime(message: Message, time: bigint): void {
  const latest = (BILLION << 64n) - 1n;
  const clamped = time < 0n ? 0n : time > latest ? latest : time;
  const seconds = clamped / BILLION;
  message.args.splice(0, 3, Number(seconds >> 32n), Number(seconds & 0xffffffffn), Number(clamped % BILLION));
}

/** An app's commit timestamp on the scale of `nowMs`. */
export function commitTimeMs(connection: Connection, request: Message): number | undefined {
  const time = readTime(request);
  return time === undefined
    ? undefined
    : Number((time - leadOf(presentationClock(connection).id)) / 1000n) / 1000;
}

export const presentationTime: Handler = {
  both(connection) {
    const { half } = connection;
    const { role } = half;
    const clock = presentationClock(connection);
    const shift = (toward: 'link' | 'socket', clockId: () => number): Hook => {
      let last: { time: bigint; shifted: bigint } | undefined;
      return (message) => {
        const time = readTime(message);
        if (time === undefined) return;
        const remoteLead = role === 'app' ? BigInt(Math.round(half.link.gauge.clockOffsetMs * 1e6)) : 0n;
        const linkLead = remoteLead - leadOf(clockId());
        let shifted = toward === 'link' ? time + linkLead : time - linkLead;
        // A better estimate of the other clock must not make time run backwards.
        if (last && time >= last.time && shifted <= last.shifted && last.shifted - shifted < BILLION)
          shifted = last.shifted + (time - last.time) / 2n;
        last = { time, shifted };
        writeTime(message, shifted);
      };
    };
    const [requestsGo, eventsGo] =
      role === 'app' ? (['link', 'socket'] as const) : (['socket', 'link'] as const);
    const presented = shift(eventsGo, () => clock.id);
    const monotonic = shift(eventsGo, () => CLOCK_MONOTONIC);
    return {
      requests: { 'wp_commit_timer_v1.set_timestamp': shift(requestsGo, () => clock.id) },
      events: {
        'wp_presentation.clock_id': (event) => void (clock.id = event.number(0)),
        'wp_presentation_feedback.presented': presented,
        'ext_image_copy_capture_frame_v1.presentation_time': monotonic,
        'zwlr_screencopy_frame_v1.ready': monotonic,
        'zwlr_export_dmabuf_frame_v1.ready': monotonic,
      },
    };
  },
};
