// Which coders serve each codec, with the options that keep them from holding frames back.
// The hardware ones are written from FFmpeg's documentation, and have not run on hardware.
import { builtFile, whyUnavailable } from '../../native/load.ts';
import { video, type CoderSpec, type Planes } from '../../native/video.ts';
import { fourcc } from '../formats.ts';
import { VIDEO_CODECS, type VideoCodec } from './video-choice.ts';

export interface Coder extends Pick<CoderSpec, 'name' | 'hardware' | 'options'> {
  /** It follows a new rate from one frame to the next. Others are opened again. */
  readonly agile?: true;
  /** To add when the user has set no rate: it then takes no more of the link than this quality needs. */
  readonly enough?: Record<string, string>;
  /** The same with no rate control at all, which saves a quarter of its time. For as long as frames fit. */
  readonly carefree?: Record<string, string>;
  /** To add for text and lines on a tight link. They move by fractions of a pixel, and bear a coarser quantizer. */
  readonly forLines?: Record<string, string>;
}

const vaapi = (name: string): Coder => ({ name, hardware: 'vaapi', options: { async_depth: '1' } });
/** Not agile: FFmpeg resets it, with a key frame, at every change of the rate or the buffer's size. */
const nvenc = (name: string): Coder => ({
  name,
  hardware: 'cuda',
  options: { preset: 'p1', tune: 'ull', rc: 'cbr', delay: '0', zerolatency: '1' },
});
const REAL_TIME = { 'cpu-used': '8', 'lag-in-frames': '0', 'row-mt': '1', qmin: '16' };

/** The one that came with wlproxy, and then the host's own. */
const OPENH264 = [builtFile('libopenh264.so'), 'libopenh264.so.8', 'libopenh264.so.7'];

const ENCODERS: Record<VideoCodec, Coder[]> = {
  h264: [
    vaapi('h264_vaapi'),
    nvenc('h264_nvenc'),
    {
      name: 'libx264',
      agile: true,
      options: { preset: 'ultrafast', tune: 'zerolatency' },
      enough: { crf: '23' },
      carefree: { qp: '29' },
      forLines: { crf: '28', qmax: '46', 'x264-params': 'subme=1:cabac=1:chroma-me=0:psy=0' },
    },
    ...OPENH264.map((name): Coder => ({
      name,
      agile: true,
      options: { qmin: '10', qmax: '44' },
      enough: { qmin: '24' },
      forLines: { qmin: '32' },
    })),
  ],
  vp9: [
    vaapi('vp9_vaapi'),
    { name: 'libvpx-vp9', options: { ...REAL_TIME, deadline: 'realtime', 'tile-columns': '2' } },
  ],
  av1: [
    vaapi('av1_vaapi'),
    nvenc('av1_nvenc'),
    { name: 'libaom-av1', options: { ...REAL_TIME, usage: 'realtime' } },
  ],
};

/** VAAPI and NVDEC work through FFmpeg's own decoder of each codec. */
const accelerated = (name: string): Coder[] =>
  (['vaapi', 'cuda'] as const).map((hardware) => ({ name, hardware, options: {} }));
const software = (...names: string[]): Coder[] =>
  names.map((name) => ({ name, options: { max_frame_delay: '1' } }));

const DECODERS: Record<VideoCodec, Coder[]> = {
  h264: [...accelerated('h264'), ...software('h264', ...OPENH264)],
  vp9: [...accelerated('vp9'), ...software('vp9', 'libvpx-vp9')],
  av1: [...accelerated('av1'), ...software('libdav1d', 'libaom-av1')],
};

/** Those that this host has, best first. */
export function codersFor(codec: VideoCodec, encoding: boolean, withHardware: boolean): Coder[] {
  if (whyUnavailable(video)) return [];
  return (encoding ? ENCODERS : DECODERS)[codec].filter(
    ({ name, hardware }) => (withHardware || !hardware) && video().has(name, encoding),
  );
}

/** A codec counts only with a software coder, since hardware can fail at any size. */
export const availableCodecs = (encoding: boolean): VideoCodec[] =>
  VIDEO_CODECS.filter((codec) => codersFor(codec, encoding, false).length > 0);

/** Whether H.264 is decoded only in 4:2:0 of eight bits. */
export const decodesPlainOnly = (): boolean =>
  codersFor('h264', false, false).every(({ name }) => OPENH264.includes(name));

/** FFmpeg's name for each format of RGB that video can carry. */
export const VIDEO_FORMATS: ReadonlyMap<number, { name: string; alpha: boolean }> = new Map([
  [0, { name: 'bgr0', alpha: true }],
  [1, { name: 'bgr0', alpha: false }],
  [fourcc('AB24'), { name: 'rgb0', alpha: true }],
  [fourcc('XB24'), { name: 'rgb0', alpha: false }],
  [fourcc('XR30'), { name: 'x2rgb10le', alpha: false }],
  [fourcc('XB30'), { name: 'x2bgr10le', alpha: false }],
]);

/** And for each format of YUV. Those in neither list stay lossless. */
export const PLANAR_VIDEO_FORMATS: ReadonlyMap<number, Planes['format']> = new Map([
  [fourcc('NV12'), 'nv12'],
  [fourcc('P010'), 'p010le'],
]);

/** The capability of a half that knows video on those. */
export const PLANAR_VIDEO = 'planar-video';
