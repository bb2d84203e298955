// Wayland names the forms of a selection by MIME types, and X by targets. Most targets are MIME types by now, but
// plain text has names and encodings of its own.

const UTF8 = 'text/plain;charset=utf-8';
/** In the order in which to ask for them. */
const TEXT_TYPES = [UTF8, 'UTF8_STRING', 'text/plain'];
const TEXT_TARGETS = ['UTF8_STRING', UTF8, 'STRING', 'text/plain', 'TEXT'];
const MOST_TYPES = 200;
const LONGEST_TYPE = 255;

/** How to get one form: the name to ask the other side for, and whether X's side of it is Latin-1. */
export interface Form {
  readonly name: string;
  readonly isLatin1: boolean;
}

function formsOf(
  names: readonly string[],
  texts: readonly string[],
): [Map<string, Form>, string | undefined] {
  const mimes = names
    .filter((name) => /^[!-~]+\/[ -~]+$/.test(name) && name.length <= LONGEST_TYPE)
    .slice(0, MOST_TYPES);
  const [text] = texts.flatMap((wanted) =>
    names.filter((name) => name.toLowerCase() === wanted.toLowerCase()),
  );
  return [new Map(mimes.map((name) => [name, { name, isLatin1: false }])), text];
}

/** By MIME type. */
export function formsForWayland(targets: readonly string[]): Map<string, Form> {
  const [forms, name] = formsOf(targets, TEXT_TARGETS);
  if (name) for (const type of TEXT_TYPES) forms.set(type, { name, isLatin1: name === 'STRING' });
  return forms;
}

/** By target. */
export function formsForX(types: readonly string[]): Map<string, Form> {
  const [forms, name] = formsOf(types, [...TEXT_TYPES, 'TEXT', 'STRING']);
  if (name)
    for (const target of ['UTF8_STRING', 'TEXT', 'STRING'])
      forms.set(target, { name, isLatin1: target === 'STRING' });
  return forms;
}

export async function* fromLatin1(pieces: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  for await (const piece of pieces) yield Buffer.from(piece.toString('latin1'));
}

export async function* toLatin1(pieces: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  const decoder = new TextDecoder();
  for await (const piece of pieces)
    yield Buffer.from(
      decoder.decode(piece, { stream: true }).replace(/[\u0100-\u{10ffff}]/gu, '?'),
      'latin1',
    );
}
