// Notices when frames have filled the link for seconds on end, or photographs keep making them late, which `--smooth`
// would cure. For photographs, so would `--video`.
import { nowMs } from '../flow/clock.ts';
import type { Gauge } from '../link/gauge.ts';
import type { Spent } from './encodings/lossless/spending.ts';
import { FASTEST_BYTES_PER_MS } from './encodings/motion/judge.ts';

const SPAN_MS = 3000;
const FULL = 0.7;
const FEWEST_FRAMES = 3;
/** A frame that takes the link less than this is no reason for a hint, and neither is a scroll. */
const HEAVY_MS = 20;
/** A frame that takes this long on the link is late, and a few of those within the span are a habit. */
const LATE_MS = 400;
const LATE_SPAN_MS = 60_000;

export class VideoHint {
  private since = 0;
  private bytes = 0;
  private photoBytes = 0;
  private frames = 0;
  private lateAt: number[] = [];

  constructor(
    private readonly gauge: Gauge,
    private readonly onSaturated: (byPhotographs: boolean) => void,
  ) {}

  add({ bytes, photoBytes, area, moved }: Spent): void {
    const [now, rate] = [nowMs(), this.gauge.bytesPerMs];
    if (photoBytes === 0 && (bytes / rate < HEAVY_MS || moved > area / 2)) return;
    if (this.bytes / rate < FULL * (now - this.since) - 100 || rate > FASTEST_BYTES_PER_MS)
      [this.since, this.bytes, this.photoBytes, this.frames] = [now, 0, 0, 0];
    this.bytes += bytes;
    this.photoBytes += photoBytes;
    if (photoBytes / rate > LATE_MS) {
      this.lateAt = [...this.lateAt.filter((at) => now - at < LATE_SPAN_MS), now].slice(-FEWEST_FRAMES);
      if (this.lateAt.length === FEWEST_FRAMES) this.onSaturated(true);
    }
    if (++this.frames >= FEWEST_FRAMES && now - this.since > SPAN_MS)
      this.onSaturated(this.photoBytes > this.bytes / 2);
  }
}
