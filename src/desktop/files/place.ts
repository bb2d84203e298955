// Where the other half's files appear on this host: in a mount if there can be one, and otherwise as copies.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../../os/folders.ts';
import type { Log } from '../../os/log.ts';
import { Copies } from './copies.ts';
import type { Node } from './entries.ts';
import { FileSystem, type Group } from './fuse/file-system.ts';
import { mount } from './fuse/mount.ts';
import { groupsOf, type RemoteOffer } from './remote-offer.ts';

export class Place {
  /** By the name of their folder, which is a number. */
  private readonly groups = new Map<string, Group>();
  private lastGroup = 0;
  /** In Latin-1. Nothing until the first files come. */
  private folder: string | undefined;
  private opening: Promise<Copies | undefined> | undefined;
  private isMounted = false;

  constructor(private readonly log: Log) {}

  /** Resolves with the path of each root. */
  async show(offer: RemoteOffer): Promise<Map<Node, string>> {
    const copies = await (this.opening ??= this.open());
    const named = groupsOf(offer).map((roots) => [String(++this.lastGroup), { offer, roots }] as const);
    await copies?.make(offer, named);
    const paths = new Map<Node, string>();
    for (const [name, group] of named) {
      this.groups.set(name, group);
      for (const root of group.roots.values()) paths.set(root, `${this.folder}/${name}/${root.name}`);
    }
    void offer.origin.wire.ended.then(() => named.forEach(([name]) => this.groups.delete(name)));
    return paths;
  }

  /** This process answers for its mount, so it would wait for itself. */
  isInMount(path: string): boolean {
    return this.isMounted && `${path}/`.startsWith(`${this.folder}/`);
  }

  /** What a path stands for, if it is one of ours. */
  find(path: string): [RemoteOffer, Node] | undefined {
    if (!this.folder || !path.startsWith(`${this.folder}/`)) return undefined;
    const [name, root, ...steps] = path.slice(this.folder.length).split('/').filter(Boolean);
    const group = this.groups.get(name);
    const node = steps.reduce((at, step) => at?.children?.get(step), group?.roots.get(root));
    return group && node && [group.offer, node];
  }

  private async open(): Promise<Copies | undefined> {
    // Not in a named session's folder, which its keeper may remove without letting the event loop turn.
    const folder = join(temporaryFolder(), 'files');
    mkdirSync(folder, 0o700);
    this.folder = Buffer.from(folder).toString('latin1');
    try {
      new FileSystem(await mount(folder), this.groups);
      this.isMounted = true;
      return undefined;
    } catch (error) {
      this.log.info(`files are copied, since they cannot be mounted: ${(error as Error).message}`);
      return new Copies(this.folder, (error as Error).message);
    }
  }
}
