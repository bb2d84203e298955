// Sends one surface's pictures: losslessly, or with previews and a video region, which are made exact
// once they are still.
import { nowMs } from '../../flow/clock.ts';
import { after, type MaybeAsync } from '../../flow/maybe-async.ts';
import { pixels } from '../../native/pixels.ts';
import { keptBuffer } from '../../picture/buffers/kept.ts';
import type { PixelBuffer } from '../../picture/buffers/pixel-buffer.ts';
import { PictureStream, type Update } from '../../picture/encodings/lossless/stream.ts';
import { Motion } from '../../picture/encodings/motion/motion.ts';
import type { VideoFrame } from '../../picture/encodings/motion/region.ts';
import { NO_PREVIEWS, PREVIEW_FORMATS, PreviewPlanner } from '../../picture/encodings/previews.ts';
import { VIDEO_CODECS } from '../../picture/encodings/video-choice.ts';
import { PLANAR_VIDEO, PLANAR_VIDEO_FORMATS } from '../../picture/encodings/video-coders.ts';
import type { Geometry, Rect } from '../../picture/formats.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { PictureFlag, PREVIEWS } from '../core/records.ts';
import { encoderOf } from './codecs.ts';
import { gateOf } from './order/gate.ts';
import { IN_PLACE, NO_CHANGE, PictureWriter, type Placement } from './picture-writer.ts';
import { Refresher } from './refresher.ts';
import { videoAgreement, type Terms } from './video-agreement.ts';
import { maskedNote, overlayNote } from './video-notes.ts';

const DRAW_MS = 60;
const RETRY_MS = 100;

/** What it takes to show a picture that the app has not committed. */
export interface Repainter {
  /** A commit of ours would now apply something of the app's too early. */
  unsettled(): boolean;
  commit(): void;
}

export class PictureSender {
  private readonly stream: PictureStream;
  private readonly writer: PictureWriter;
  private motion: Motion | undefined;
  private timer: NodeJS.Timeout | undefined;
  private codec = 0;
  private geometry: Geometry | undefined;
  private planner: PreviewPlanner | undefined;
  private refresher: Refresher | undefined;
  private reportedInexact = 0;
  /** The display half has a decoder of masked video. */
  private isMasked = false;

  constructor(
    private readonly connection: Connection,
    private readonly surface: WlObject,
    private readonly repainter: Repainter,
  ) {
    this.stream = new PictureStream(connection.half.budget.reserve);
    this.writer = new PictureWriter(connection, surface, this.stream);
  }

  /** For a commit of the app's, which waits if the picture is large. */
  send(buffer: PixelBuffer, damage: Rect[] | undefined, placement: Placement): MaybeAsync<void> {
    this.stream.cutting = this.writer.cutting(buffer.geometry);
    return this.encodeAndWrite(buffer, damage, placement);
  }

  /** For a first picture that the caller commits at once. */
  sendWhole(buffer: PixelBuffer): MaybeAsync<void> {
    return this.encodeAndWrite(buffer, undefined, { ...IN_PLACE, flags: PictureFlag.damageAll });
  }

  /** The exact pixels of the last picture, if there has been one. Nothing more may be sent after this. */
  async lastPicture(): Promise<PixelBuffer | undefined> {
    const { connection, stream } = this;
    gateOf(connection).drop(this.surface);
    if (this.motion?.overlay) {
      if (stream.spending.bytesLeft > 0) await encoderOf(connection).more(stream);
      await this.motion.repaint();
    }
    if (!this.geometry) return undefined;
    const copy = keptBuffer(this.geometry, this.connection.half.budget.reserve);
    await copy.write((view) => pixels().copyOut(this.stream.picture, view));
    return copy;
  }

  /** The decoder has lost track. */
  restartVideo(): void {
    this.motion?.restart();
  }

  close(): void {
    clearTimeout(this.timer);
    gateOf(this.connection).drop(this.surface);
    this.refresher?.close();
    this.connection.half.setInexact(this, 0);
    this.motion?.close();
    this.stream.close();
  }

  private encodeAndWrite(
    buffer: PixelBuffer,
    damage: Rect[] | undefined,
    placement: Placement,
  ): MaybeAsync<void> {
    const { connection, stream } = this;
    const { half } = connection;
    const { geometry } = buffer;
    const pixelBytes = buffer.stride * geometry.height;
    this.writer.onGpu = buffer.dmabuf !== undefined;
    const writeLossless = (update: Update): void =>
      this.write(geometry, update, placement, () => {
        half.count(pixelBytes, stream.spending.frame.codec);
        half.videoHint.add(stream.spending.frame);
      });
    this.planPreviews(geometry);
    if (!half.settings.video?.codec && !this.motion?.isActive)
      return after(encoderOf(connection).encode(stream, buffer, damage), writeLossless);

    clearTimeout(this.timer);
    return this.motionFor(geometry)
      .encode(buffer, damage)
      .then(async ({ update, region }) => {
        if (!region?.masked && (!region || this.motion?.overlay)) this.endMasked();
        if (!region) return writeLossless(update);
        half.count(pixelBytes, VIDEO_CODECS[this.codec]);
        let record = await this.recordOf(region, geometry);
        // The lossless update builds on a masked frame, and cannot wait for its parts.
        if (record && region.masked && update.blocks.length > 0)
          record = void connection.records.write(record);
        this.write(geometry, update, placement, () => this.repaintWhenStill(), record);
      });
  }

  private planPreviews({ format }: Geometry): void {
    const { connection, stream } = this;
    const agreement = videoAgreement(connection);
    if (!agreement.previews && !agreement.current()?.masked)
      return stream.previewing && stream.plan(NO_PREVIEWS);
    this.planner ??= new PreviewPlanner(connection.half.link.gauge);
    const { bytes, previewBytes } = stream.spending.frame;
    stream.plan(agreement.previews ? this.planner.next(format, bytes + previewBytes) : NO_PREVIEWS);
    this.refresher ??= new Refresher(connection, this.surface, stream, {
      hole: () => this.motion?.overlay,
      show: () => {
        if (this.repainter.unsettled()) return false;
        this.repaint(this.geometry as Geometry, NO_CHANGE);
        return true;
      },
      onProgress: () => this.reportInexact(),
    });
  }

  private reportInexact(): void {
    const { half } = this.connection;
    const { width, height } = this.geometry as Geometry;
    const [, , across = 0, down = 0] = this.motion?.overlay ?? [];
    const count = Math.min(this.stream.inexactPixels + across * down, width * height);
    half.setInexact(this, count, width * height);
    if (count !== this.reportedInexact && half.link.capabilities.has(PREVIEWS))
      this.connection.note('inexact', { surface: this.surface.linkId, pixels: count });
    this.reportedInexact = count;
  }

  /** Shows an update that the app has not committed. */
  private repaint(geometry: Geometry, update: Update): void {
    this.write(geometry, update, IN_PLACE, () => this.repainter.commit());
  }

  private motionFor({ format }: Geometry): Motion {
    const { connection } = this;
    const { half } = connection;
    const planar = PLANAR_VIDEO_FORMATS.has(format) && half.link.capabilities.has(PLANAR_VIDEO);
    if (this.motion?.planar === planar) return this.motion;
    this.motion?.close();
    return (this.motion = new Motion(
      {
        threads: half.settings.threads,
        bytesPerMs: () => half.link.gauge.burstBytesPerMs / Math.max(half.videoSurfaces.size, 1),
        terms: () => {
          const terms = videoAgreement(connection).current();
          if (terms) this.codec = VIDEO_CODECS.indexOf(terms.codec);
          return terms;
        },
        onActive: (active) => void (active ? half.videoSurfaces.add(this) : half.videoSurfaces.delete(this)),
        onFailure(error, terms) {
          if (videoAgreement(connection).giveUp(terms as Terms)) return true;
          half.warnOnce('a window stays lossless, since no video encoder takes it', ` (${error.message})`);
          return false;
        },
        onFault: ({ message }) =>
          half.warnOnce('a window gets no more video, after a fault', ` (${message})`),
      },
      encoderOf(connection),
      this.stream,
      planar,
    ));
  }

  private write(
    geometry: Geometry,
    update: Update,
    placement: Placement,
    then: () => void,
    video?: Buffer[],
  ): void {
    const onWritten = (): void => {
      this.refresher?.pictureSent();
      this.reportInexact();
      then();
    };
    this.geometry = geometry;
    this.writer.write(geometry, update, placement, onWritten, video);
  }

  private endMasked(): void {
    if (!this.isMasked) return;
    this.isMasked = false;
    this.connection.note('keepVideo', { surface: this.surface.linkId });
    this.refresher?.hurry();
  }

  /** Nothing for a masked region that has no new frame. */
  private async recordOf(frame: VideoFrame, geometry: Geometry): Promise<Buffer[] | undefined> {
    const about = { surface: this.surface.linkId, codec: this.codec, tuner: this.connection.half.tuner };
    if (this.motion?.overlay) return overlayNote(about, frame);
    this.isMasked ||= frame.masked !== undefined;
    return frame.masked && maskedNote(about, frame, frame.masked, geometry);
  }

  private repaintWhenStill(): void {
    const { connection } = this;
    // An app that is waiting for its last frame to leave has not stopped.
    const earliest = nowMs() + connection.channel.backlogMs + DRAW_MS;
    const waitMs = (): number =>
      this.repainter.unsettled() ? RETRY_MS : Math.max(this.motion?.stillAt ?? 0, earliest) - nowMs();
    const check = (): void => {
      clearTimeout(this.timer);
      if (!this.motion?.isActive) return;
      this.timer = setTimeout(
        () => (waitMs() > 0 ? check() : connection.schedule(repaint)),
        Math.max(waitMs(), 0),
      );
    };
    const repaint = async (): Promise<void> => {
      if (!this.motion?.isActive || waitMs() > 0) return check();
      const geometry = this.geometry as Geometry;
      if (!this.motion.overlay) {
        this.motion.close();
        this.endMasked();
        return this.refresher?.start();
      }
      if (this.refresher && PREVIEW_FORMATS.has(geometry.format)) {
        // That costs no bytes now, and the region is then made exact in pieces, as a preview is.
        connection.records.write((await this.recordOf({ rect: this.motion.overlay }, geometry)) ?? []);
        connection.note('keepVideo', { surface: this.surface.linkId });
        this.motion.handOver();
        return this.refresher.start();
      }
      this.stream.cutting = this.writer.cutting(geometry);
      this.repaint(geometry, (await this.motion.repaint()).update);
    };
    check();
  }
}
