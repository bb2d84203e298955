// A list crosses as a parcel: its bytes, with what the other half needs to find the same files.
import type { Half } from '../../core/half.ts';
import { evidenceOf, isSameFile, type Evidence } from './evidence.ts';
import { KDE_CUT, parseList, type FileList } from './formats.ts';

export const LONGEST_LIST = 8 * 1024 * 1024;
export const LONGEST_PARCEL = 4 * LONGEST_LIST;
const MOST_FILES = 50_000;
const NOT_CUT = Buffer.from('0');

interface Parcel {
  /** In Base64. For KDE's cut flag, it is the offer's text/uri-list. */
  list: string;
  /** For each of the list's paths. */
  evidence: unknown[];
  /** A description from the file carrier, or why there is none. */
  files?: unknown;
  failure?: unknown;
  /** KDE's cut flag. */
  cut?: boolean;
}

export interface Unpacked {
  readonly bytes: Buffer;
  /** The list means here what it meant there, so its files may be moved. */
  readonly isUnchanged: boolean;
}

const bytesOf = (path: string): Buffer => Buffer.from(path, 'latin1');

function listOf(type: string, bytes: Buffer): FileList {
  const list = parseList(type, bytes);
  if (list.paths.length > MOST_FILES) throw new Error(`a list is limited to ${MOST_FILES} files`);
  return list;
}

/** One at a time, which leaves Node's other threads to the pictures. */
async function examine({ files }: Half, paths: readonly string[]): Promise<(Evidence | null)[]> {
  const found = [];
  for (const path of paths.map(bytesOf)) found.push(files?.isInMount(path) ? null : await evidenceOf(path));
  return found;
}

export async function pack(
  half: Half,
  type: string,
  bytes: Buffer,
  isPermitted: () => boolean,
): Promise<Buffer> {
  const { paths } = listOf(type, bytes);
  const parcel: Parcel = { list: bytes.toString('base64'), evidence: await examine(half, paths) };
  try {
    if (paths.length > 0) parcel.files = await half.files?.offer(paths.map(bytesOf), isPermitted);
  } catch (error) {
    parcel.failure = (error as Error).message;
  }
  return Buffer.from(JSON.stringify(parcel));
}

export async function packCutFlag(half: Half, flag: Buffer, list: Buffer): Promise<Buffer> {
  const evidence = await examine(half, listOf(KDE_CUT, list).paths);
  const parcel: Parcel = {
    list: list.toString('base64'),
    evidence,
    cut: flag.toString('latin1', 0, 1) === '1',
  };
  return Buffer.from(JSON.stringify(parcel));
}

async function open(half: Half, type: string, packed: Buffer) {
  const parcel = JSON.parse(packed.toString()) as Parcel | null;
  if (typeof parcel?.list !== 'string' || !Array.isArray(parcel.evidence))
    throw new Error('the other half has sent a malformed list');
  const bytes = Buffer.from(parcel.list, 'base64');
  if (bytes.length > LONGEST_LIST) throw new Error(`a list is limited to ${LONGEST_LIST} bytes`);
  const list = listOf(type, bytes);
  const shared = (await examine(half, list.paths)).map((ours, at) => isSameFile(ours, parcel.evidence[at]));
  return { parcel, bytes, list, shared, isUnchanged: shared.every(Boolean) };
}

/** Whether this host sees all of the parcel's files. It fetches none. */
export const isShared = async (half: Half, type: string, packed: Buffer): Promise<boolean> =>
  (await open(half, type, packed)).isUnchanged;

export async function unpack(half: Half, type: string, packed: Buffer): Promise<Unpacked> {
  const { parcel, bytes, list, shared, isUnchanged } = await open(half, type, packed);
  if (type === KDE_CUT) return { bytes: parcel.cut && isUnchanged ? Buffer.from('1') : NOT_CUT, isUnchanged };
  if (isUnchanged) return { bytes, isUnchanged };
  if (typeof parcel.failure === 'string') throw new Error(parcel.failure.slice(0, 200));
  if (!half.files || !parcel.files) {
    half.warnOnce('files that were copied or dragged are on the other host; with --desktop they would cross');
    return { bytes: list.copyWith([]), isUnchanged };
  }
  const taken = await half.files.take(parcel.files);
  const paths = list.paths.map((path, at) => (shared[at] ? path : taken[at]?.toString('latin1')));
  if (paths.includes(undefined))
    half.warnOnce('some of what was copied or dragged does not cross, since it is no plain file or folder');
  return { bytes: list.copyWith(paths), isUnchanged };
}

/** For a link whose other half gives no evidence. The paths stay, since a home may be shared, but nothing is moved. */
export function withoutCut(half: Half, type: string, bytes: Buffer): Unpacked {
  if (type === KDE_CUT) return { bytes: NOT_CUT, isUnchanged: false };
  const list = listOf(type, bytes);
  if (list.paths.length === 0) return { bytes, isUnchanged: true };
  half.warnOnce(
    'the other half is too old to check a list of files, so a path may name another file; update it, and use --desktop',
  );
  return { bytes: list.copyWith(list.paths), isUnchanged: false };
}
