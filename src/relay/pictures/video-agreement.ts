// How the halves agree on video. FFmpeg takes a while to load and much memory, so the display half is
// asked what it can decode only once somebody wants video.
import { whyUnavailable } from '../../native/load.ts';
import { jpeg } from '../../native/pixels.ts';
import { video } from '../../native/video.ts';
import type { VideoTerms } from '../../picture/encodings/motion/region.ts';
import { VIDEO_CODECS, type VideoChoice, type VideoCodec } from '../../picture/encodings/video-choice.ts';
import { availableCodecs } from '../../picture/encodings/video-coders.ts';
import { VideoEncoder, type CoderChoice } from '../../picture/encodings/video.ts';
import type { Connection } from '../core/connection.ts';
import type { Half } from '../core/half.ts';
import { perConnection } from '../core/handler.ts';
import { JPEG_BIT, MASKED_VIDEO, PLAIN_H264_BIT, PREVIEWS } from '../core/records.ts';

/** The smallest that every hardware encoder takes. */
const PROBE_SIDE = 256;

export const toMask = (codecs: readonly VideoCodec[]): number =>
  codecs.reduce((mask, codec) => mask | (1 << VIDEO_CODECS.indexOf(codec)), 0);

export const hasJpeg = ({ link }: Half): boolean => link.capabilities.has(PREVIEWS) && !whyUnavailable(jpeg);

export function coderChoice(half: Half, codec: VideoCodec): CoderChoice {
  const { video: choice, drmNode, threads } = half.settings;
  const [wanted, verb] =
    half.role === 'app' ? [choice?.hardwareEncode, 'encoder'] : [choice?.hardwareDecode, 'decoder'];
  return {
    codec,
    hardware: wanted ?? false,
    node: drmNode,
    threads,
    onFallback: (reason) =>
      half.warnOnce(`no hardware video ${verb} works, so software is used`, ` (${reason})`),
  };
}

export type Terms = VideoTerms & { codec: VideoCodec };

class Agreement {
  private asked = false;
  private bothHaveJpeg = false;
  /** What the display half can decode. */
  private theirs: number | undefined;
  private choice: VideoChoice | undefined;
  private terms: Terms | undefined;
  /** Codecs whose encoders are present and of no use. */
  private readonly broken = new Set<VideoCodec>();

  constructor(private readonly connection: Connection) {}

  answered(mask: number): void {
    this.theirs = mask;
    this.bothHaveJpeg = (mask & JPEG_BIT) !== 0 && hasJpeg(this.connection.half);
    this.choice = undefined;
    this.current();
  }

  /** There is a new display half to ask. */
  restart(): void {
    this.asked = this.bothHaveJpeg = false;
    this.theirs = undefined;
    this.current();
  }

  /** Nothing while video is off, or not yet agreed. */
  current(): Terms | undefined {
    const choice = this.connection.half.settings.video;
    if (!choice?.codec) return undefined;
    if (!this.asked) this.connection.note('videoQuery', {});
    this.asked = true;
    if (this.theirs === undefined) return undefined;
    if (choice !== this.choice) this.terms = this.settle(choice, choice.codec, this.theirs);
    this.choice = choice;
    return this.terms;
  }

  /** No encoder works with these terms. Returns whether there is another codec to try. */
  giveUp({ codec }: Terms): boolean {
    const others = availableCodecs(true).filter((each) => each !== codec && !this.broken.has(each));
    if (!(toMask(others) & (this.theirs ?? 0))) return false;
    this.broken.add(codec);
    this.choice = undefined;
    return true;
  }

  /** Whether photographs may go as JPEG. */
  get previews(): boolean {
    return this.connection.half.settings.video?.codec !== undefined && this.bothHaveJpeg;
  }

  private settle(choice: VideoChoice, wanted: VideoCodec, theirs: number): Terms | undefined {
    const { half } = this.connection;
    const ours = availableCodecs(true).filter((each) => !this.broken.has(each));
    const codec = [wanted, ...ours].find((each) => ours.includes(each) && toMask([each]) & theirs);
    if (codec !== wanted) {
      const cause = ours.includes(wanted)
        ? `the client does not take ${wanted}`
        : `the server cannot encode ${wanted} (${whyUnavailable(video) ?? 'it has no encoder that works'})`;
      const without = this.previews ? 'there are previews but no video' : 'everything stays lossless';
      half.warnOnce(`${cause}, so ${codec ? `video is ${codec}` : without}`);
    }
    if (!codec) return undefined;
    const masked = half.link.capabilities.has(MASKED_VIDEO);
    if (choice.smooth && !masked) half.warnOnce('the client lacks --smooth, so only films are video');
    const [smooth, plainOnly] = [
      choice.smooth && masked,
      codec === 'h264' && (theirs & PLAIN_H264_BIT) !== 0,
    ];
    const openEncoder = (): VideoEncoder =>
      new VideoEncoder(
        { ...coderChoice(half, codec), plainOnly },
        choice.fullChroma,
        choice.bitsPerFrame !== undefined,
      );
    // The user is told at once if there is no hardware, and not only when something first moves.
    if (choice.hardwareEncode) {
      const probe = openEncoder();
      const rgb = {
        bytes: Buffer.alloc(4 * PROBE_SIDE ** 2),
        stride: 4 * PROBE_SIDE,
        width: PROBE_SIDE,
        height: PROBE_SIDE,
        format: 'bgr0',
      };
      const close = (): void => probe.close();
      probe.encode(rgb, undefined, 1e5, true).then(close, close);
    }
    return { codec, bitsPerFrame: choice.bitsPerFrame, masked, smooth, openEncoder };
  }
}

export const videoAgreement: (connection: Connection) => Agreement = perConnection(
  (connection) => new Agreement(connection),
);
