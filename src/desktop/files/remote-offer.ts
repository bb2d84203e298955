// One list of files that the other half has offered. What its folders hold is asked for when one is first opened.
import { addEntries, pathOf, bytesOf, type Node } from './entries.ts';
import { startReading, type Fetcher, type Reading } from './fetcher.ts';
import type { Wire } from '../wire.ts';

/** What the offers of one link share. */
export interface Origin {
  readonly wire: Wire;
  readonly fetcher: Fetcher;
  /** Throws once the link has too many entries. */
  count(entries: number): void;
  warn(text: string): void;
}

export class RemoteOffer {
  readonly nodes: Node[] = [];
  readonly roots: readonly Node[];
  private readonly reading: Reading;
  private listing: Promise<void> | undefined;

  constructor(
    readonly origin: Origin,
    readonly id: number,
    roots: unknown,
  ) {
    addEntries(this.nodes, roots, true);
    origin.count(this.nodes.length + 1);
    this.roots = [...this.nodes];
    this.reading = startReading(id, this.nodes);
  }

  /** Resolves when every folder has all its children. */
  list(): Promise<void> {
    return (this.listing ??= this.fetchEntries());
  }

  async read(node: Node, offset: number, length: number): Promise<Buffer[]> {
    try {
      return await this.origin.fetcher.read(this.reading, node, offset, length);
    } catch (error) {
      throw this.told(`${bytesOf(pathOf(node)).toString()} cannot be read`, error);
    }
  }

  private async fetchEntries(): Promise<void> {
    const { origin, nodes, id } = this;
    try {
      for (let more = this.roots.some(({ children }) => children); more;) {
        const from = nodes.length;
        const { fields } = await origin.wire.call('list', { offer: id, from }).catch((error: Error) => {
          // It may be allowed later.
          this.listing = undefined;
          throw error;
        });
        addEntries(nodes, fields.entries, false);
        origin.count(nodes.length - from);
        more = fields.more === true;
        if (more && nodes.length === from) throw new Error('the other half has sent an empty page');
      }
    } catch (error) {
      throw this.told('a folder cannot be listed', error);
    }
  }

  /** The reader gets only an errno. */
  private told(what: string, error: unknown): Error {
    const failure = new Error(`${what} from the other host: ${(error as Error).message}`);
    this.origin.warn(failure.message);
    return failure;
  }
}

/** Roots of the same name go in different groups, each of which becomes a folder. */
export function groupsOf({ roots }: RemoteOffer): Map<string, Node>[] {
  const groups: Map<string, Node>[] = [];
  const counts = new Map<string, number>();
  for (const root of roots) {
    const place = counts.get(root.name) ?? 0;
    counts.set(root.name, place + 1);
    (groups[place] ??= new Map()).set(root.name, root);
  }
  return groups;
}
