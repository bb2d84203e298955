// Timestamps cross the link on the display host's monotonic clock. The app is told the compositor's
// clock id, and gets times on its own host's clock of that id.
//
// The difference between the hosts' clocks is known to within half of the shortest round trip. Feedback comes from
// the compositor, except where pictures/frame-callbacks.ts answers sooner.
import type { Hook } from '../../peer/hooks.ts';
import type { Handler } from '../core/handler.ts';
import {
  BILLION,
  CLOCK_MONOTONIC,
  leadOf,
  presentationClock,
  readTime,
  writeTime,
} from '../pictures/presentation-clock.ts';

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
