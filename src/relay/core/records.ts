// What crosses a connection's channel: Wayland messages, and notes from one half to the other
// (see docs/link-format.md). A note is some numbers and some compressed blocks.
import { ByteReader, fromSigned, LinkFormatError, numbers, toSigned } from '../../link/bytes.ts';
import { readBlock, writeBlock, type Block } from '../../link/compression.ts';
import { wholeMessageSize } from '../../wayland/wire.ts';

export const LONGEST_RECORD = 1024 * 1024 * 1024;
const MOST_BLOCKS = 16 * 1024;
const MESSAGE_TYPE = 0;
const MESSAGE_PREFIX = numbers(MESSAGE_TYPE);

/** The order gives each its type number, from 1. Add new ones at the end. */
const NOTES = {
  /** The content of the next fd that crosses as a file. */
  file: [],
  /** Stands for attach and damage. */
  picture: ['surface', 'format', 'width', 'height', 'x', 'y', 'flags', 'area'],
  /** The next commit wants `shown`. */
  watch: ['surface'],
  /** The compositor has asked for a frame after one more watched commit. */
  shown: ['surface', 'count'],
  /** A picture that asked for this has gone to the compositor. */
  applied: [],
  refresh: ['surface', 'milliHertz'],
  /** Makes a buffer like one of the app's, under its id. */
  mirror: ['buffer', 'format', 'width', 'height', 'stride'],
  /** New pixels for a buffer that both halves have, as the next picture of a stream. */
  content: ['buffer', 'stream', 'format', 'width', 'height', 'area'],
  endStream: ['stream'],
  /** Asks which formats of dma-buf can be shown, on that surface or with 0 on any. */
  wantFeedback: ['id', 'surface'],
  feedback: ['id'],
  endFeedback: ['id'],
  videoQuery: [],
  /** A bit for each codec that can be decoded. */
  videoAnswer: ['codecs'],
  /** A region over the surface's next picture: a packet and perhaps alpha, or no blocks for the same again. */
  video: ['surface', 'codec', 'x', 'y', 'width', 'height', 'flags'],
  videoLost: ['surface'],
  /** An update that makes some pixels exact. The surface's next picture shows it. */
  exactPiece: ['surface', 'area'],
  /** Ends the video, whose last frame becomes part of the picture. */
  keepVideo: ['surface'],
  inexact: ['surface', 'pixels'],
  /** The compositor has ended the app's stand-in with this signal. */
  forceQuit: ['signal'],
  /** A paste shortcut follows. The blocks, if any, are a type and the offer's text in that type. */
  paste: ['offer'],
  /** Its one block is the next part of a `picture`, `video` or `maskedVideo` note about that surface. */
  part: ['surface', 'last'],
  /** A frame to paint into the surface's picture, which has that format and size: a packet, and its mask's changes. */
  maskedVideo: [
    'surface',
    'codec',
    'x',
    'y',
    'width',
    'height',
    'flags',
    'shift',
    'format',
    'across',
    'down',
  ],
} as const;

export const PictureFlag = {
  damageAll: 1,
  reportApplied: 2,
  onGpu: 4,
  previews: 8,
  more: 16,
  spans: 32,
} as const;

/** The capability for `part`, and for the flags `more` and `spans`. */
export const PIECES = 'pieces';

/** The capability for `exactPiece`, `keepVideo`, `inexact` and the `previews` flag. */
export const PREVIEWS = 'previews';
/** In `videoAnswer`, above those of the codecs. */
export const JPEG_BIT = 1 << 16;
/** Likewise: H.264 is decoded only in 4:2:0 of eight bits. */
export const PLAIN_H264_BIT = 1 << 17;

/** The capability for the `paste` note. */
export const PASTE_AHEAD = 'paste-ahead';

/** The capability for the `maskedVideo` note. */
export const MASKED_VIDEO = 'masked-video';

/** A `fresh` packet is a key frame for a new decoder. The others are for masked video, whose `first` mask is empty. */
export const VideoFlag = { fresh: 1, first: 2, alpha: 4 } as const;

const SIGNED: ReadonlySet<string> = new Set(['x', 'y']);

export type NoteType = keyof typeof NOTES;
export type NoteFields<T extends NoteType> = Record<(typeof NOTES)[T][number], number>;
export type Note<T extends NoteType = NoteType> = T extends NoteType
  ? { type: T; blocks: readonly Block[] } & NoteFields<T>
  : never;

const TYPES = Object.keys(NOTES) as NoteType[];

export const encodeMessageRecord = (message: Buffer): Buffer[] => [MESSAGE_PREFIX, message];

export function encodeNote<T extends NoteType>(
  type: T,
  fields: NoteFields<T>,
  blocks: readonly Block[],
): Buffer[] {
  const names: readonly (keyof NoteFields<T>)[] = NOTES[type];
  const values = names.map((name) => (SIGNED.has(name) ? fromSigned(fields[name]) : fields[name]));
  return [numbers(TYPES.indexOf(type) + 1, ...values), ...blocks.flatMap(writeBlock)];
}

export function decodeRecord(record: Buffer): Note | { type: 'message'; bytes: Buffer } {
  const reader = new ByteReader(record);
  const code = reader.number(TYPES.length);
  if (code === MESSAGE_TYPE) {
    const bytes = reader.rest();
    if (bytes.length === 0 || wholeMessageSize(bytes, 0) !== bytes.length)
      throw new LinkFormatError('a Wayland message of the wrong size');
    return { type: 'message', bytes };
  }
  const type = TYPES[code - 1];
  const blocks: Block[] = [];
  const note: Record<string, unknown> = { type, blocks };
  for (const name of NOTES[type]) {
    const value = reader.number(0xffffffff);
    note[name] = SIGNED.has(name) ? toSigned(value) : value;
  }
  while (reader.remaining > 0) {
    if (blocks.push(readBlock(reader, LONGEST_RECORD)) > MOST_BLOCKS)
      throw new LinkFormatError(`over ${MOST_BLOCKS} blocks at once`);
  }
  return note as Note;
}
