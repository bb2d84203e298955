// Pixel formats, as far as their size goes. The codec never needs to know what the bits mean.
import type { WordRects } from '../native/pixels.ts';
import { displayError } from '../wayland/errors.ts';

/** `format` is a wl_shm code: a DRM fourcc, except that ARGB8888 is 0 and XRGB8888 is 1. */
export interface Geometry {
  readonly format: number;
  readonly width: number;
  readonly height: number;
}

export type Size = Pick<Geometry, 'width' | 'height'>;

export type Rect = [x: number, y: number, width: number, height: number];

export const EVERYWHERE: Rect = [0, 0, 0x7fffffff, 0x7fffffff];

/** The smallest whole number of bytes that holds a whole number of pixels. */
interface Unit {
  readonly bytes: number;
  readonly pixels: number;
}

const LONGEST_SIDE = 32768;
const LARGEST_PICTURE_BYTES = 512 * 1024 * 1024;
/** With more rectangles than this, a compositor gains less than it pays. */
const MOST_DAMAGE_RECTS = 32;

export const fourcc = (name: string): number =>
  Buffer.from(name.replaceAll('_', ' ').padEnd(4)).readUInt32LE(0);

const PACKED: [bytes: number, pixels: number, names: string][] = [
  [1, 8, 'C1 D1 R1'],
  [1, 4, 'C2 D2 R2'],
  [1, 2, 'C4 D4 R4'],
  [1, 1, 'C8 D8 R8 RGB8 BGR8 GREY'],
  [2, 1, 'XR12 XB12 RX12 BX12 AR12 AB12 RA12 BA12 XR15 XB15 RX15 BX15 AR15 AB15 RA15 BA15'],
  [2, 1, 'RG16 BG16 R10 R12 R16 RG88 GR88 R__H'],
  [3, 1, 'RG24 BG24 VU24'],
  [4, 1, 'XB24 RX24 BX24 AB24 RA24 BA24 XR30 XB30 RX30 BX30 AR30 AB30 RA30 BA30'],
  [4, 1, 'AYUV XYUV AVUY XVUY Y410 XV30 XY30 RG32 GR32 GR_H R__F'],
  [4, 2, 'YUYV YVYU UYVY VYUY'],
  [4, 3, 'YPA4'],
  [6, 1, 'RG48 BG48 BGRH'],
  [8, 1, 'XR4H XB4H AR4H AB4H XR48 XB48 AR48 AB48 AB10 Y412 Y416 XV36 XV48 GR_F'],
  [8, 2, 'Y210 Y212 Y216'],
  [12, 1, 'BGRF'],
  [16, 1, 'AB8F'],
];

const WORD: Unit = { bytes: 4, pixels: 1 };
let units: Map<number, Unit> | undefined;

function unitOf(format: number): Unit | undefined {
  if (format <= 1) return WORD;
  units ??= new Map(
    PACKED.flatMap(([bytes, pixels, names]) =>
      names.split(' ').map((name) => [fourcc(name), { bytes, pixels }]),
    ),
  );
  return units.get(format);
}

/** Nothing for a format that is not one packed plane. */
export function rowBytesOf(format: number, width: number): number | undefined {
  const unit = unitOf(format);
  return unit && Math.ceil(width / unit.pixels) * unit.bytes;
}

export const toFourcc = (format: number): number => (format <= 1 ? fourcc(format ? 'XR24' : 'AR24') : format);
export const fromFourcc = (code: number): number =>
  code === toFourcc(0) ? 0 : code === toFourcc(1) ? 1 : code;

/** One plane, as an image of a packed format. */
export interface PlaneShape {
  readonly format: number;
  readonly width: number;
  readonly rowBytes: number;
  readonly rows: number;
}

/** The formats of a plane of luma, and of one of chroma with half its width and height. */
const PLANAR = new Map([
  [fourcc('NV12'), ['R8', 'GR88'].map(fourcc)],
  [fourcc('P010'), ['R16', 'GR32'].map(fourcc)],
]);

/** Nothing for an unknown format. */
export function planesOf({ format, width, height }: Geometry): PlaneShape[] | undefined {
  if (!PLANAR.has(format) && !unitOf(format)) return undefined;
  return (PLANAR.get(format) ?? [format]).map((planeFormat, index) => {
    const [planeWidth, rows] = [Math.ceil(width / (index + 1)), Math.ceil(height / (index + 1))];
    return {
      format: planeFormat,
      width: planeWidth,
      rowBytes: rowBytesOf(planeFormat, planeWidth) as number,
      rows,
    };
  });
}

/** YUV whose two planes of chroma are narrower and shorter by these factors. Only shared memory has it. */
const THREE_PLANES = new Map([
  [fourcc('YU12'), [2, 2]],
  [fourcc('YU16'), [2, 1]],
  [fourcc('YU24'), [1, 1]],
]);

export const isPlanar = (format: number): boolean => PLANAR.has(format) || THREE_PLANES.has(format);

/** For a planar format: how many pixels across and down share their chroma. */
export const subsamplingOf = (format: number): readonly number[] => THREE_PLANES.get(format) ?? [2, 2];

/** Like `planesOf`, with the formats that only shared memory has. */
export function shmPlanesOf(geometry: Geometry): PlaneShape[] | undefined {
  if (!THREE_PLANES.has(geometry.format)) return planesOf(geometry);
  const [across, down] = subsamplingOf(geometry.format);
  const plane = (width: number, rows: number): PlaneShape => ({
    format: fourcc('R8'),
    width,
    rowBytes: width,
    rows,
  });
  const chroma = plane(Math.ceil(geometry.width / across), Math.ceil(geometry.height / down));
  return [plane(geometry.width, geometry.height), chroma, chroma];
}

/** Returns the size of the picture with its planes one below the other, or throws if no such picture may exist. */
export function checkGeometry(geometry: Geometry): { rowBytes: number; rows: number } {
  const { format, width, height } = geometry;
  let [rowBytes, rows] = [rowBytesOf(format, width) ?? 0, height];
  if (isPlanar(format)) {
    const planes = shmPlanesOf(geometry) as PlaneShape[];
    rowBytes = Math.max(...planes.map((plane) => plane.rowBytes));
    rows = planes.reduce((sum, plane) => sum + plane.rows, 0);
  }
  if (rowBytes <= 0 || height <= 0)
    throw displayError(
      'implementation',
      `invalid picture: ${width}x${height} in format 0x${format.toString(16)}`,
    );
  if (width > LONGEST_SIDE || height > LONGEST_SIDE || rowBytes * rows > LARGEST_PICTURE_BYTES) {
    throw displayError(
      'noMemory',
      `a picture of ${width}x${height} is over the limit of ${LONGEST_SIDE} pixels a side and ${LARGEST_PICTURE_BYTES >> 20} MB`,
    );
  }
  return { rowBytes, rows };
}

/** The whole picture, in words, with its planes one below the other. */
export function allWords(geometry: Geometry): Rect {
  const { rowBytes, rows } = checkGeometry(geometry);
  return [0, 0, Math.ceil(rowBytes / 4), rows];
}

/** The tightest stride that is whole pixels, as wlroots demands, and whole words, as pixman does. */
export function naturalStride(geometry: Geometry): number {
  const { format, width } = geometry;
  // A plane of chroma may have half of it.
  if (isPlanar(format)) return 8 * Math.ceil(checkGeometry(geometry).rowBytes / 8);
  const { bytes, pixels } = unitOf(format) ?? WORD;
  const step = bytes % 4 === 0 ? 1 : 4;
  return Math.ceil(width / pixels / step) * step * bytes;
}

export const sameGeometry = (a: Geometry, b: Geometry | undefined): boolean =>
  a.format === b?.format && a.width === b.width && a.height === b.height;

/** The words that rectangles of pixels touch, within the picture. */
export function toWordRects({ format, width, height }: Geometry, rects: readonly Rect[]): WordRects {
  if (isPlanar(format)) return [0, 0, width, 3 * height];
  const { bytes, pixels } = unitOf(format) ?? WORD;
  return rects.flatMap(([x, y, w, h]) => {
    const [left, right] = [Math.max(x, 0), Math.min(x + w, width)];
    const [top, bottom] = [Math.max(y, 0), Math.min(y + h, height)];
    if (left >= right || top >= bottom) return [];
    const first = Math.floor((Math.floor(left / pixels) * bytes) / 4);
    return [first, top, Math.ceil((Math.ceil(right / pixels) * bytes) / 4) - first, bottom - top];
  });
}

export function boundingRect(rects: readonly Rect[]): Rect {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y, width, height] of rects) {
    [left, top] = [Math.min(left, x), Math.min(top, y)];
    [right, bottom] = [Math.max(right, x + width), Math.max(bottom, y + height)];
  }
  return [left, top, right - left, bottom - top];
}

/** Damage for a compositor. It is never empty, since some would then not repaint or report a frame. */
export function toPixelRects({ format, width, height }: Geometry, words: WordRects): Rect[] {
  if (isPlanar(format)) return [[0, 0, width, height]];
  const { bytes, pixels } = unitOf(format) ?? WORD;
  const rects: Rect[] = [];
  for (let i = 0; i < words.length; i += 4) {
    const left = Math.floor((words[i] * 4) / bytes) * pixels;
    const right = Math.min(Math.ceil(((words[i] + words[i + 2]) * 4) / bytes) * pixels, width);
    rects.push([left, words[i + 1], right - left, words[i + 3]]);
  }
  return rects.length === 0
    ? [[0, 0, 1, 1]]
    : rects.length > MOST_DAMAGE_RECTS
      ? [boundingRect(rects)]
      : rects;
}

/** ARGB8888 and XRGB8888, which every compositor takes. */
export const UNIVERSAL_FORMATS: readonly number[] = [0, 1];
