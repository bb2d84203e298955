// Notices a link that has gone silent. It counts beats and not time, so a process that was stopped,
// or a laptop that slept, first gives the other half its chance to answer.

const BEAT_MS = 1000;
const MOST_MISSED = 5;

export class Heartbeat {
  private timer: NodeJS.Timeout | undefined;
  private missed = 0;

  constructor(
    private readonly ping: () => void,
    private readonly roundTripMs: () => number,
    private readonly onSilence: () => void,
  ) {}

  start(): void {
    this.missed = 0;
    this.timer ??= setInterval(() => {
      if (this.missed++ >= MOST_MISSED + Math.floor((4 * this.roundTripMs()) / BEAT_MS)) this.onSilence();
      else this.ping();
    }, BEAT_MS);
  }

  heard(): void {
    this.missed = 0;
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }
}
