// The records that carry a frame of video.
import { Packer, type Block, type Tuner } from '../../link/compression.ts';
import type { VideoFrame } from '../../picture/encodings/motion/region.ts';
import type { Geometry } from '../../picture/formats.ts';
import { encodeNote, VideoFlag, type NoteFields } from '../core/records.ts';

interface About {
  surface: number;
  codec: number;
  tuner: Tuner;
}

function fieldsOf({ surface, codec }: About, { rect, fresh }: VideoFrame): NoteFields<'video'> {
  const [x, y, width, height] = rect;
  return { surface, codec, x, y, width, height, flags: fresh ? VideoFlag.fresh : 0 };
}

async function blocksOf(
  { tuner }: About,
  { packet }: VideoFrame,
  more: Buffer | undefined,
): Promise<Block[]> {
  const blocks: Block[] = packet ? [{ method: 'none', size: packet.length, bytes: packet }] : [];
  return more ? [...blocks, await new Packer().packAs('data', more, tuner)] : blocks;
}

export async function overlayNote(about: About, frame: VideoFrame): Promise<Buffer[]> {
  return encodeNote('video', fieldsOf(about, frame), await blocksOf(about, frame, frame.alpha));
}

export async function maskedNote(
  about: About,
  frame: VideoFrame,
  { first, alpha, shift, maskChanges }: NonNullable<VideoFrame['masked']>,
  { format, width: across, height: down }: Geometry,
): Promise<Buffer[]> {
  const fields = { ...fieldsOf(about, frame), shift, format, across, down };
  fields.flags |= (first ? VideoFlag.first : 0) | (alpha ? VideoFlag.alpha : 0);
  return encodeNote('maskedVideo', fields, await blocksOf(about, frame, maskChanges));
}
