// Makes a surface's inexact pixels exact once they are still. They go in pieces of one chunk of the link,
// each only when the one before has nearly left, so that a new frame never waits for more than that.
import { nowMs } from '../../flow/clock.ts';
import type { PictureStream } from '../../picture/encodings/lossless/stream.ts';
import type { Rect } from '../../picture/formats.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { encoderOf } from './codecs.ts';
import { gateOf } from './order/gate.ts';

/** What has come or moved more lately than this may be about to go again. */
const STILL_MS = 100;
/** Enough to keep the link busy until a timer has fired. */
const LEAD_MS = 1.5;
/** Pieces are shown together, since each showing costs the compositor a repaint. */
const SHOW_EVERY_MS = 250;
const RETRY_MS = 40;

export interface RefreshedSurface {
  /** The video region, if there is one. Its next frame, or its end, shows what has come meanwhile. */
  hole(): Rect | undefined;
  /** Makes the display half show its picture as it is. Returns false if that must wait. */
  show(): boolean;
  /** Fewer pixels are inexact. */
  onProgress(): void;
}

export class Refresher {
  private timer: NodeJS.Timeout | undefined;
  private scheduled = false;
  private closed = false;
  private unshown = false;
  private hurries = false;
  private shownAt = 0;
  private bytesPerPixel = 1.5;

  constructor(
    private readonly connection: Connection,
    private readonly object: WlObject,
    private readonly stream: PictureStream,
    private readonly surface: RefreshedSurface,
  ) {}

  /** A picture has been sent, which shows all the pieces before it. */
  pictureSent(): void {
    this.unshown = false;
    this.shownAt = nowMs();
    this.start();
  }

  start(): void {
    if (this.stream.inexactPixels > 0 && !this.scheduled) this.stepAfter(0);
  }

  /** What is inexact now goes without waiting to be still, as when video has given way to a scroll. */
  hurry(): void {
    this.hurries = true;
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
  }

  private stepAfter(ms: number): void {
    this.scheduled = true;
    const schedule = (): void => this.connection.schedule(() => this.step());
    if (ms < 0.5) schedule();
    else this.timer = setTimeout(schedule, Math.min(Math.round(ms), RETRY_MS));
  }

  private async step(): Promise<void> {
    const { connection, stream, surface } = this;
    if (this.closed) return;
    if (gateOf(connection).isWaiting(this.object)) return this.stepAfter(RETRY_MS);
    const waitMs = (): number => connection.channel.backlogMs - LEAD_MS;
    if (waitMs() >= 0.5) return this.stepAfter(waitMs());

    const area = connection.half.link.chunkBytes / this.bytesPerPixel;
    const piece = await encoderOf(connection).refresh(
      stream,
      area,
      this.hurries ? 0 : STILL_MS,
      surface.hole(),
    );
    if (piece.area > 0) {
      const bytes = piece.blocks.reduce((sum, block) => sum + block.bytes.length, 0);
      this.bytesPerPixel += (Math.max(bytes / piece.area, 0.05) - this.bytesPerPixel) / 2;
      connection.note('exactPiece', { surface: this.object.linkId, area: piece.area }, piece.blocks);
      this.unshown = true;
    }
    const done = stream.inexactPixels === 0;
    this.hurries &&= !done;
    if (this.unshown && (done || nowMs() - this.shownAt > SHOW_EVERY_MS)) {
      if (surface.hole() || surface.show()) this.pictureSent();
      surface.onProgress();
    }
    if (done && !this.unshown) this.scheduled = false;
    else this.stepAfter(piece.area > 0 ? waitMs() : RETRY_MS);
  }
}
