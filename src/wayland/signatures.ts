// What each message of each interface looks like, read from compact tables.
//
// A table gives a message as one line: its name, `@N` if it came with version N, `!` if it destroys
// its object, then a word per argument. The word is the wire type's letter, with `?` in front if it
// may be null and `:interface` behind if that is fixed. `attach ?o:wl_buffer i i` is an example.
// A new id of no fixed interface is spelled as it is sent: `s u n`.

export interface InterfaceTable {
  version: number;
  requests?: string[];
  events?: string[];
}

export type Tables = Record<string, InterfaceTable>;

/** int, uint, fixed, string, object, new id, array, fd */
export type ArgType = 'i' | 'u' | 'f' | 's' | 'o' | 'n' | 'a' | 'h';

export interface ArgSignature {
  readonly type: ArgType;
  readonly nullable: boolean;
  readonly interface: string | undefined;
}

export interface Signature {
  readonly name: string;
  /** `interface.message` */
  readonly fullName: string;
  readonly opcode: number;
  readonly since: number;
  readonly destructor: boolean;
  readonly args: readonly ArgSignature[];
  readonly fdCount: number;
  /** The places of its arguments that name an object, and of those that make one. */
  readonly objectArgs: readonly number[];
  readonly newArgs: readonly number[];
}

export interface Interface {
  readonly name: string;
  readonly version: number;
  readonly requests: readonly Signature[];
  readonly events: readonly Signature[];
}

/** Looks an interface up by name. */
export type Protocols = (name: string) => Interface | undefined;

function parseArg(word: string): ArgSignature {
  const nullable = word.startsWith('?');
  const [type, name] = word.slice(nullable ? 1 : 0).split(':');
  return { type: type as ArgType, nullable, interface: name };
}

function parseLine(owner: string, line: string, opcode: number): Signature {
  const [name, ...words] = line.split(' ');
  const since = words[0]?.startsWith('@') ? Number(words.shift()?.slice(1)) : 1;
  const destructor = words[0] === '!';
  const args = words.slice(destructor ? 1 : 0).map(parseArg);
  const fdCount = args.filter((arg) => arg.type === 'h').length;
  const placesOf = (wanted: ArgType): number[] =>
    args.flatMap(({ type }, index) => (type === wanted ? index : []));
  return {
    name,
    fullName: `${owner}.${name}`,
    opcode,
    since,
    destructor,
    args,
    fdCount,
    objectArgs: placesOf('o'),
    newArgs: placesOf('n'),
  };
}

/** Where two tables give one interface, the higher version wins, and then the earlier table. */
export function mergeTables(all: readonly Tables[]): Tables {
  const merged = new Map<string, InterfaceTable>();
  for (const [name, table] of all.flatMap((tables) => Object.entries(tables))) {
    if (table.version > (merged.get(name)?.version ?? 0)) merged.set(name, table);
  }
  return Object.fromEntries(merged);
}

/** Interfaces are parsed on first use, since an app touches few of them. */
export function protocolsFrom(tables: Tables): Protocols {
  const parsed = new Map<string, Interface>();
  return (name) => {
    let found = parsed.get(name);
    if (!found && Object.hasOwn(tables, name)) {
      const { version, requests = [], events = [] } = tables[name];
      const parse = (line: string, opcode: number): Signature => parseLine(name, line, opcode);
      found = { name, version, requests: requests.map(parse), events: events.map(parse) };
      parsed.set(name, found);
    }
    return found;
  };
}

/** For names that the code itself spells out. */
export function signatureNamed(messages: readonly Signature[], name: string): Signature {
  for (let index = 0; index < messages.length; index++)
    if (messages[index].name === name) return messages[index];
  throw new Error(`the protocol tables have no message called ${name}`);
}
