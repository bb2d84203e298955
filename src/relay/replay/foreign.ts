// xdg-foreign: an app exports a window, and hands its handle to another, whose dialog then belongs to that window.
// Each compositor gives handles of its own, so apps keep the first, and it is translated when it is imported.
import { randomUUID } from 'node:crypto';
import { each, HANDLED, type Hook } from '../../peer/hooks.ts';
import type { Arg } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Signature } from '../../wayland/signatures.ts';
import type { Connection } from '../core/connection.ts';
import type { Half } from '../core/half.ts';
import type { Hooks } from '../core/hooks.ts';

interface Export {
  /** The present compositor's handle, once it has given one. */
  handle?: string;
  /** Of the connections that wait for it. */
  readonly waiting: Set<() => void>;
}

const EXPORTED = ['zxdg_exported_v1', 'zxdg_exported_v2'];
const IMPORTS = ['zxdg_importer_v1.import', 'zxdg_importer_v2.import_toplevel'];

/** By the handle that the apps know. */
const exportsOf = new WeakMap<Half, Map<string, Export>>();

export class Foreign {
  private readonly all: Map<string, Export>;
  private readonly own = new Map<WlObject, Export>();

  /** `onHandle` is called when an import that had to wait can be made. */
  constructor(
    private readonly connection: Connection,
    private readonly onHandle: () => void,
  ) {
    this.all = exportsOf.get(connection.half) ?? new Map<string, Export>();
    exportsOf.set(connection.half, this.all);
    connection.onClose(() => this.all.forEach(({ waiting }) => waiting.delete(onHandle)));
  }

  hooks(): Hooks {
    const onHandle: Hook = (event) => {
      const known = this.own.get(event.target);
      const entry = known ?? this.add(event.target, event.string(0));
      entry.handle = event.string(0);
      for (const resume of entry.waiting) resume();
      entry.waiting.clear();
      return known && HANDLED;
    };
    return {
      events: each(
        EXPORTED.map((name) => `${name}.handle`),
        onHandle,
      ),
    };
  }

  detach(): void {
    for (const entry of this.own.values()) entry.handle = undefined;
  }

  /** No compositor will give the object a handle now. */
  answer(object: WlObject): void {
    if (!EXPORTED.includes(object.type.name) || this.own.has(object)) return;
    const handle = randomUUID();
    this.add(object, handle);
    this.connection.emit(object, 'handle', handle);
  }

  /** A request's arguments for the present compositor, or nothing if it must wait. */
  fit({ fullName }: Signature, args: readonly Arg[]): readonly Arg[] | undefined {
    const entry = IMPORTS.includes(fullName) ? this.all.get(args[1] as string) : undefined;
    if (!entry) return args;
    if (entry.handle !== undefined) return [args[0], entry.handle];
    entry.waiting.add(this.onHandle);
    return undefined;
  }

  private add(object: WlObject, handle: string): Export {
    const entry: Export = { waiting: new Set() };
    this.own.set(object, entry);
    this.all.set(handle, entry);
    object.onDestroy(() => {
      this.own.delete(object);
      if (this.all.get(handle) === entry) this.all.delete(handle);
    });
    return entry;
  }
}
