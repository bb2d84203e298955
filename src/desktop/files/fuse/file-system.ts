// The other half's files as a read-only file system. Its root has a numbered folder for each group of offered files.
// That root lists nothing, so an indexer that comes by fetches nothing.
import { constants } from 'node:fs';
import { bytesOf, Kind, LIMITS, type Node } from '../entries.ts';
import type { RemoteOffer } from '../remote-offer.ts';
import { answers, Op, rangeOf, serveDevice, type Attributes, type Outcome } from './device.ts';

/** The files of one offer that share a folder. */
export interface Group {
  readonly offer: RemoteOffer;
  readonly roots: ReadonlyMap<string, Node>;
}

/** A copy keeps these, so they allow writing, which the mount does not. */
const MODES: Record<number, number> = {
  [Kind.file]: constants.S_IFREG | 0o644,
  [Kind.program]: constants.S_IFREG | 0o755,
  [Kind.folder]: constants.S_IFDIR | 0o755,
  [Kind.link]: constants.S_IFLNK | 0o777,
};
const ROOT = 1;

interface Inode {
  readonly number: number;
  readonly group: Group;
  /** Nothing for the group's own folder. */
  readonly node?: Node;
  listing?: Node[];
}

export class FileSystem {
  private readonly inodes = new Map<number, Inode>();
  private readonly known = new WeakMap<Group | Node, Inode>();
  private readonly byOffer = new WeakMap<RemoteOffer, number[]>();
  private lastInode = ROOT;
  private readonly madeAt = Date.now();

  constructor(
    fd: number,
    private readonly groups: ReadonlyMap<string, Group>,
  ) {
    serveDevice(fd, (op, inode, body) => this.handle(op, inode, body));
  }

  private async handle(op: number, number: number, body: Buffer): Promise<Outcome> {
    if (op === Op.release || op === Op.releasedir) return [];
    if (op === Op.statfs) return answers.statfs(LIMITS.name);
    const inode = this.inodes.get(number);
    const isKnown = inode !== undefined || number === ROOT;
    switch (op) {
      case Op.getattr:
        return isKnown ? answers.attributes(this.attributesOf(inode)) : 'EIO';
      case Op.open:
      case Op.opendir:
        return isKnown ? answers.opened() : 'EIO';
      case Op.lookup:
        return isKnown ? this.lookUp(inode, body.toString('latin1', 0, body.length - 1)) : 'EIO';
      case Op.readdir:
        return inode ? this.readFolder(inode, ...rangeOf(body)) : isKnown ? [] : 'EIO';
      case Op.readlink:
        return inode?.node?.target ? [bytesOf(inode.node.target)] : 'EIO';
      case Op.read:
        return inode?.node ? inode.group.offer.read(inode.node, ...rangeOf(body)) : 'EIO';
      default:
        return 'ENOSYS';
    }
  }

  private async childrenOf({ group, node }: Inode): Promise<ReadonlyMap<string, Node> | undefined> {
    if (node) await group.offer.list();
    return node ? node.children : group.roots;
  }

  private async lookUp(folder: Inode | undefined, name: string): Promise<Outcome> {
    const group = folder?.group ?? this.groups.get(name);
    const node = folder && (await this.childrenOf(folder))?.get(name);
    return !group || (folder && !node)
      ? 'ENOENT'
      : answers.entry(this.attributesOf(this.inodeOf(group, node)));
  }

  private async readFolder(folder: Inode, offset: number, size: number): Promise<Outcome> {
    const listing = (folder.listing ??= [...((await this.childrenOf(folder))?.values() ?? [])]);
    const entries: Buffer[] = [];
    for (let at = offset; at < listing.length + 2; at++) {
      const node: Node | undefined = listing[at - 2];
      const { inode, mode } = this.attributesOf(node ? this.inodeOf(folder.group, node) : folder);
      const entry = answers.inFolder(inode, mode, bytesOf(node?.name ?? '.'.repeat(at + 1)), at + 1);
      if ((size -= entry.length) < 0) break;
      entries.push(entry);
    }
    return [Buffer.concat(entries)];
  }

  /** Numbers are never used again, so one whose link has ended gives an error and not another file. */
  private inodeOf(group: Group, node?: Node): Inode {
    let inode = this.known.get(node ?? group);
    if (inode) return inode;
    inode = { number: ++this.lastInode, group, node };
    this.known.set(node ?? group, inode);
    this.inodes.set(inode.number, inode);
    const { offer } = group;
    const numbers = this.byOffer.get(offer) ?? [];
    if (numbers.push(inode.number) > 1) return inode;
    this.byOffer.set(offer, numbers);
    void offer.origin.wire.ended.then(() => numbers.forEach((number) => this.inodes.delete(number)));
    return inode;
  }

  private attributesOf(inode: Inode | undefined): Attributes {
    const { kind = Kind.folder, size = 0, modified = this.madeAt, target } = inode?.node ?? {};
    return { inode: inode?.number ?? ROOT, mode: MODES[kind], size: target?.length ?? size, modified };
  }
}
