// What `--video` asks for.

export const VIDEO_CODECS = ['h264', 'vp9', 'av1'] as const;
export type VideoCodec = (typeof VIDEO_CODECS)[number];

export interface VideoChoice {
  /** Nothing means lossless. */
  codec: VideoCodec | undefined;
  hardwareEncode: boolean;
  hardwareDecode: boolean;
  /** Without it, the rate follows the link. */
  bitsPerFrame: number | undefined;
  fullChroma: boolean;
  /** `--smooth`: anything that moves may be video. */
  smooth?: boolean;
}

const ITEMS = new Map<string, Partial<VideoChoice>>([
  ...VIDEO_CODECS.map((codec): [string, Partial<VideoChoice>] => [codec, { codec }]),
  ['none', { codec: undefined }],
  ['sw', { hardwareEncode: false, hardwareDecode: false }],
  ['hw', { hardwareEncode: true, hardwareDecode: true }],
  ['swenc', { hardwareEncode: false }],
  ['swdec', { hardwareDecode: false }],
  ['hwenc', { hardwareEncode: true }],
  ['hwdec', { hardwareDecode: true }],
  ['444', { fullChroma: true }],
]);

/** A comma list, in which later items win. */
export function parseVideo(list: string): VideoChoice {
  const choice: VideoChoice = {
    codec: 'h264',
    hardwareEncode: false,
    hardwareDecode: false,
    bitsPerFrame: undefined,
    fullChroma: false,
  };
  for (const item of list
    .toLowerCase()
    .split(',')
    .map((text) => text.trim())
    .filter(Boolean)) {
    if (item.startsWith('bpf=')) {
      choice.bitsPerFrame = Number(item.slice(4));
      if (!(choice.bitsPerFrame >= 100 && choice.bitsPerFrame <= 1e9))
        throw new Error(`bpf needs a number of bits from 100 to 1e9, not "${item.slice(4)}"`);
    } else if (ITEMS.has(item)) {
      Object.assign(choice, ITEMS.get(item));
    } else {
      throw new Error(`"${item}" is none of ${[...ITEMS.keys()].join(', ')} and bpf=BITS`);
    }
  }
  return choice;
}
