// Without FUSE, an offer's files are copied before an app is given their paths. They appear whole or not at all.
import { lutimes, mkdir, open, rm, symlink } from 'node:fs/promises';
import { bytesOf, Kind, pathOf, type Node } from './entries.ts';
import { PIECE } from './fetcher.ts';
import type { RemoteOffer } from './remote-offer.ts';

const MB = 1000 * 1000;
const MOST_BYTES = { offer: 100 * MB, all: 1000 * MB };
/** What even an empty file or a folder takes. */
const BLOCK = 4096;

async function copyFile(offer: RemoteOffer, node: Node, path: Buffer): Promise<void> {
  const file = await open(path, 'wx', node.kind === Kind.program ? 0o755 : 0o644);
  try {
    for (let offset = 0; offset < node.size; offset += PIECE)
      for (const bytes of await offer.read(node, offset, PIECE)) await file.writeFile(bytes);
  } finally {
    await file.close();
  }
}

export class Copies {
  private bytes = 0;

  /** `whyNoMount` goes into the error for files that are too large. */
  constructor(
    private readonly folder: string,
    private readonly whyNoMount: string,
  ) {}

  async make(
    offer: RemoteOffer,
    groups: readonly (readonly [name: string, { roots: ReadonlyMap<string, Node> }])[],
  ): Promise<void> {
    await offer.list();
    const bytes = offer.nodes.reduce((sum, { size }) => sum + Math.max(size, BLOCK), 0);
    if (bytes > MOST_BYTES.offer || this.bytes + bytes > MOST_BYTES.all)
      throw new Error(
        `without FUSE, files are limited to ${MOST_BYTES.offer / MB} MB at once and ${MOST_BYTES.all / MB} MB in all, ` +
          `and these have ${Math.ceil(bytes / MB)} MB (${this.whyNoMount})`,
      );
    this.bytes += bytes;
    const homes = new Map(
      groups.flatMap(([name, { roots }]) => [...roots.values()].map((root) => [root, name])),
    );
    const rootOf = (node: Node): Node => (node.parent ? rootOf(node.parent) : node);
    const placeOf = (node: Node): Buffer =>
      bytesOf(`${this.folder}/${homes.get(rootOf(node))}/${pathOf(node)}`);
    const folders = groups.map(([name]) => bytesOf(`${this.folder}/${name}`));
    try {
      for (const folder of folders) await mkdir(folder);
      for (const node of offer.nodes) {
        if (node.children) await mkdir(placeOf(node));
        else if (node.target) await symlink(bytesOf(node.target), placeOf(node));
        else await copyFile(offer, node, placeOf(node));
      }
      for (const node of offer.nodes)
        await lutimes(placeOf(node), new Date(node.modified), new Date(node.modified));
    } catch (error) {
      for (const folder of folders) await rm(folder, { recursive: true, force: true });
      this.bytes -= bytes;
      throw error;
    }
  }
}
