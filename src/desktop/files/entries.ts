// How offered files are described to the other half, and the checks that make such a description safe to act on.
// Names and paths are Latin-1 strings here, with one character for each byte, since they need not be UTF-8.
import { list, whole } from '../checks.ts';

export const LIMITS = {
  /** In one list that the user has offered, with all that its folders hold. */
  entries: 200_000,
  /** In all the lists of a link. */
  entriesInLink: 1_000_000,
  roots: 50_000,
  depth: 100,
  name: 255,
  /** Below the folder that an offer gets. It leaves room for that within PATH_MAX. */
  path: 3800,
} as const;

export const Kind = { file: 0, program: 1, folder: 2, link: 3 } as const;

/** `parent` is the place of an earlier entry, or -1. `modified` is in milliseconds. Only a link has a `target`. */
export type Entry = [
  parent: number,
  name: string,
  kind: number,
  size: number,
  modified: number,
  target?: string,
];

export const bytesOf = (name: string): Buffer => Buffer.from(name, 'latin1');
export const isFile = (kind: number): boolean => kind === Kind.file || kind === Kind.program;

const isName = (name: string): boolean =>
  name !== '.' && name !== '..' && name.length <= LIMITS.name && /^[^/\0\u0100-\uffff]+$/.test(name);

/**
 * Whether a link that is `depth` folders inside an offered one leads to a place in that. Only its first steps may go
 * up, since a later one could follow another link.
 */
export function staysInside(target: string, depth: number): boolean {
  const steps = target.split('/').filter((step) => step !== '.' && step !== '');
  const ups = steps.findLastIndex((step) => step === '..') + 1;
  return (
    /^[^/]/.test(target) &&
    target.length <= LIMITS.path &&
    ups < depth &&
    steps.every((step, index) => (index < ups ? step === '..' : isName(step)))
  );
}

/** An entry in its place. */
export interface Node {
  readonly index: number;
  readonly name: string;
  readonly kind: number;
  readonly size: number;
  readonly modified: number;
  readonly target?: string;
  readonly parent?: Node;
  /** 0 for what the user has chosen. */
  readonly depth: number;
  readonly pathLength: number;
  readonly children?: Map<string, Node>;
}

/** Adds what the other half has sent to `nodes`, or throws. With `roots`, no entry has a parent, and otherwise each has. */
export function addEntries(nodes: Node[], entries: unknown, roots: boolean): void {
  for (const entry of list(entries, 'a list of files', roots ? LIMITS.roots : LIMITS.entries)) {
    if (nodes.length >= LIMITS.entries) throw new Error(`a list is limited to ${LIMITS.entries} files`);
    const [place, name, kindGiven, size, modified, target] = list(entry, 'a file', 6);
    const parent = roots ? undefined : nodes[whole(place, "a file's folder", 0, nodes.length - 1)];
    const kind = whole(kindGiven, 'a kind of file', 0, roots ? Kind.folder : Kind.link);
    if (typeof name !== 'string' || !isName(name)) throw new Error('a file has a name that none can have');
    if (parent && parent.children?.has(name) !== false)
      throw new Error('a file is in no folder, or is there twice');
    const [depth, pathLength] = [(parent?.depth ?? -1) + 1, (parent?.pathLength ?? 0) + name.length + 1];
    if (depth > LIMITS.depth) throw new Error(`folders are limited to a depth of ${LIMITS.depth}`);
    if (pathLength > LIMITS.path) throw new Error(`a path is limited to ${LIMITS.path} bytes`);
    if (kind === Kind.link && (typeof target !== 'string' || !staysInside(target, depth)))
      throw new Error('a link leads out of its folder');
    const node: Node = {
      ...{ index: nodes.length, name, kind, parent, depth, pathLength },
      size: isFile(kind) ? whole(size, 'a size', 0, Number.MAX_SAFE_INTEGER) : 0,
      modified: whole(modified, 'a time', -8e15, 8e15),
      target: kind === Kind.link ? (target as string) : undefined,
      children: kind === Kind.folder ? new Map() : undefined,
    };
    nodes.push(node);
    parent?.children?.set(name, node);
  }
}

export const pathOf = ({ parent, name }: Node): string => (parent ? `${pathOf(parent)}/${name}` : name);
