// The files that this host's user has offered to one link. The other half names them only by number.
//
// Whatever is opened must be the very file that was listed, so a path that has since become a link leads nowhere, and
// a file that has changed gives an error instead of a mixture. One thing is done at a time, which leaves Node's other
// threads to the pictures.
import { constants, type BigIntStats } from 'node:fs';
import { lstat, open, readdir, readlink, realpath, type FileHandle } from 'node:fs/promises';
import { nowMs } from '../../flow/clock.ts';
import { errorCode } from '../../native/sys.ts';
import { list, whole } from '../checks.ts';
import type { Answer, Fields } from '../wire.ts';
import { bytesOf, isFile, Kind, LIMITS, staysInside, type Entry } from './entries.ts';

export const MOST_READ_BYTES = 512 * 1024;
export const MOST_READ_PARTS = 256;
const PAGE_BYTES = 256 * 1024;
/** A drop reads the list that its drag has read. After this, a folder may hold something else. */
const SAME_FOLDER_MS = 5000;
const OPENING = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK | constants.O_NOCTTY;

interface Shelved {
  readonly entry: Entry;
  readonly stamp: string;
  readonly depth: number;
}

interface Offer {
  readonly id: number;
  readonly items: Shelved[];
  /** The first items: where each really is, and the path that the user gave. */
  readonly roots: { real: string; given: string }[];
  readonly permits: Set<() => boolean>;
  readonly madeAt: number;
  walked?: Promise<void>;
}

/** A folder need only be the same one. */
const stampOf = (stat: BigIntStats): string =>
  [stat.dev, stat.ino, ...(stat.isFile() ? [stat.size, stat.mtimeNs, stat.ctimeNs] : [])].join();

function shelve(parent: number, name: string, stat: BigIntStats, depth: number, target?: string): Shelved {
  const plain = stat.mode & 0o100n ? Kind.program : Kind.file;
  const kind = target ? Kind.link : stat.isDirectory() ? Kind.folder : plain;
  const entry: Entry = [parent, name, kind, isFile(kind) ? Number(stat.size) : 0, Number(stat.mtimeMs)];
  if (target) entry.push(target);
  return { entry, stamp: stampOf(stat), depth };
}

const CHANGED = 'it has changed since it was copied';
const reasonOf = (error: unknown): string =>
  errorCode(error) === 'ENOENT' ? CHANGED : (errorCode(error) ?? CHANGED);

export class Shelf {
  private readonly offers: Offer[] = [];
  private entries = 0;
  private turn: Promise<unknown> = Promise.resolve();

  /** `isForbidden` says which paths this process must not even look at. */
  constructor(
    private readonly isForbidden: (path: string) => boolean,
    private readonly warn: (text: string) => void,
  ) {}

  /** Resolves with the offer's number, and an entry for each path or null. Nothing can be read unless `isPermitted`. */
  offer(
    paths: readonly string[],
    isPermitted: () => boolean,
  ): Promise<{ id: number; roots: (Entry | null)[] }> {
    return this.inTurn(async () => {
      if (paths.length > LIMITS.roots)
        throw new Error(`a list is limited to ${LIMITS.roots} files and folders`);
      const found = [];
      for (const path of paths) found.push(await this.findRoot(path).catch(() => undefined));
      const present = found.filter((root) => root !== undefined);
      const items = present.map(({ item }) => item);
      let offer = this.offers.at(-1);
      const isSame = ({ stamp, entry }: Shelved, index: number): boolean =>
        offer?.items[index].stamp === stamp &&
        offer.roots[index].given === present[index].given &&
        (isFile(entry[2]) || !offer.walked || nowMs() - offer.madeAt < SAME_FOLDER_MS);
      if (offer?.roots.length !== items.length || !items.every(isSame)) {
        this.count(items.length + 1);
        offer = { id: this.offers.length, items, roots: present, permits: new Set(), madeAt: nowMs() };
        this.offers.push(offer);
      }
      offer.permits.add(isPermitted);
      return { id: offer.id, roots: found.map((root) => root?.item.entry ?? null) };
    });
  }

  /** The path of something that was offered, for when it comes back. */
  pathOf(id: unknown, index: unknown): string {
    const offer = this.offers[whole(id, 'an offer', 0, this.offers.length - 1)];
    return this.pathIn(offer, whole(index, 'a file', 0, offer.items.length - 1), 'given');
  }

  /** Answers with the next entries from the place `from` on. */
  async list({ offer: id, from }: Fields): Promise<Answer> {
    const offer = this.permitted(id);
    await (offer.walked ??= this.inTurn(() => this.walk(offer)));
    const entries: Entry[] = [];
    let next = whole(from, 'a place', offer.roots.length, offer.items.length);
    for (let bytes = 0; next < offer.items.length && bytes < PAGE_BYTES; next++) {
      const { entry } = offer.items[next];
      entries.push(entry);
      bytes += entry[1].length + (entry[5]?.length ?? 0) + 30;
    }
    return { fields: { entries, more: next < offer.items.length } };
  }

  /** Answers with the bytes of all the parts that could be read, and for each part nothing or the reason why not. */
  read({ offer: id, parts }: Fields): Promise<Answer> {
    const offer = this.permitted(id);
    let left = MOST_READ_BYTES;
    const wanted = list(parts, 'a read', MOST_READ_PARTS).map((part) => {
      const [given, from, length] = list(part, 'a part', 3);
      const index = whole(given, 'a file', 0, offer.items.length - 1);
      const size = offer.items[index].entry[3];
      const offset = whole(from, 'an offset', 0, size - 1);
      const count = whole(length, 'a length', 1, Math.min(size - offset, left));
      left -= count;
      return { index, offset, count };
    });
    return this.inTurn(async () => {
      const bytes = Buffer.allocUnsafe(MOST_READ_BYTES - left);
      const failures: (string | null)[] = [];
      let filled = 0;
      for (const { index, offset, count } of wanted) {
        try {
          await this.opened(offer, index, async (file) => {
            for (let done = 0, got; done < count; done += got) {
              got = (await file.read(bytes, filled + done, count - done, offset + done)).bytesRead;
              if (got === 0) throw new Error(CHANGED);
            }
          });
          filled += count;
          failures.push(null);
        } catch (error) {
          failures.push(reasonOf(error));
        }
      }
      return { fields: { failures }, bytes: bytes.subarray(0, filled) };
    });
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(work);
    this.turn = result.catch(() => {});
    return result;
  }

  private count(entries: number): void {
    if (this.entries + entries > LIMITS.entriesInLink)
      throw new Error(`a link is limited to ${LIMITS.entriesInLink} offered files`);
    this.entries += entries;
  }

  private permitted(id: unknown): Offer {
    const offer = this.offers[whole(id, 'an offer', 0, this.offers.length - 1)];
    if (![...offer.permits].some((isPermitted) => isPermitted()))
      throw new Error('these files have not been dropped or pasted');
    return offer;
  }

  /** The user has chosen this path, so it may be a link. */
  private async findRoot(given: string): Promise<{ real: string; given: string; item: Shelved } | undefined> {
    if (this.isForbidden(given)) return undefined;
    const real = await realpath(bytesOf(given), 'latin1');
    if (this.isForbidden(real)) return undefined;
    const stat = await lstat(bytesOf(real), { bigint: true });
    const name = given.split('/').findLast((step) => !['', '.', '..'].includes(step)) ?? 'root';
    return stat.isFile() || stat.isDirectory() ? { real, given, item: shelve(-1, name, stat, 0) } : undefined;
  }

  private pathIn(offer: Offer, index: number, form: 'real' | 'given'): string {
    const [parent, name] = offer.items[index].entry;
    return parent < 0
      ? offer.roots[index][form]
      : `${this.pathIn(offer, parent, form).replace(/\/$/, '')}/${name}`;
  }

  /** It checks afterwards too, since the file may change while it is read. */
  private async opened<T>(offer: Offer, index: number, use: (file: FileHandle) => Promise<T>): Promise<T> {
    const { stamp, entry } = offer.items[index];
    const isFolder = entry[2] === Kind.folder;
    const file = await open(bytesOf(this.pathIn(offer, index, 'real')), OPENING);
    const check = async (): Promise<void> => {
      if (stampOf(await file.stat({ bigint: true })) !== stamp) throw new Error(CHANGED);
    };
    try {
      await check();
      const result = await use(file);
      if (!isFolder) await check();
      return result;
    } finally {
      await file.close();
    }
  }

  /** Depth first and by name, which is the order in which most programs copy. */
  private async walk(offer: Offer): Promise<void> {
    let leftOut = 0;
    const descend = async (index: number): Promise<void> => {
      const depth = offer.items[index].depth + 1;
      const path = this.pathIn(offer, index, 'real');
      const found = await this.opened(offer, index, async ({ fd }) => {
        const names = await readdir(`/proc/self/fd/${fd}`, 'latin1');
        if (offer.items.length + names.length > LIMITS.entries)
          throw new Error(`a list is limited to ${LIMITS.entries} files`);
        const items: Shelved[] = [];
        for (const name of names.sort()) {
          if (this.isForbidden(`${path.replace(/\/$/, '')}/${name}`)) continue;
          const inside = bytesOf(`/proc/self/fd/${fd}/${name}`);
          const stat = await lstat(inside, { bigint: true });
          const target = stat.isSymbolicLink() ? await readlink(inside, 'latin1') : undefined;
          if (target ? staysInside(target, depth) : stat.isFile() || stat.isDirectory())
            items.push(shelve(index, name, stat, depth, target));
          else leftOut++;
        }
        return items;
      }).catch((error: Error) => {
        // The other half is not told where the folder is.
        throw errorCode(error) ? new Error(`a folder cannot be read: ${reasonOf(error)}`) : error;
      });
      if (found.length > 0 && depth > LIMITS.depth)
        throw new Error(`folders are limited to a depth of ${LIMITS.depth}`);
      this.count(found.length);
      for (const item of found) {
        const place = offer.items.push(item) - 1;
        if (item.entry[2] === Kind.folder) await descend(place);
      }
    };
    for (let root = 0; root < offer.roots.length; root++)
      if (offer.items[root].entry[2] === Kind.folder) await descend(root);
    if (leftOut > 0)
      this.warn(
        `${leftOut} of the files in a folder do not cross: devices, sockets, pipes and links that lead out of it`,
      );
  }
}
