// The text of a window's name, in whichever of X's encodings it comes.

/** The second halves of ISO 8859 and the sets of two bytes, by the escape that selects them in compound text. */
const CHARSETS: Record<string, string | undefined> = {
  '-B': 'iso-8859-2',
  '-C': 'iso-8859-3',
  '-D': 'iso-8859-4',
  '-F': 'iso-8859-7',
  '-G': 'iso-8859-6',
  '-H': 'iso-8859-8',
  '-L': 'iso-8859-5',
  '-M': 'iso-8859-9',
  '-T': 'windows-874',
  '-V': 'iso-8859-10',
  '-Y': 'iso-8859-13',
  '-_': 'iso-8859-14',
  '-b': 'iso-8859-15',
  // The narrow katakana.
  I: 'shift_jis',
  $A: 'gb2312',
  $B: 'euc-jp',
  $C: 'euc-kr',
};
const ESCAPE = '\x1b';
const SPACE = 0x20;

function decode(bytes: Buffer, charset: string | undefined): string {
  try {
    return charset ? new TextDecoder(charset).decode(bytes) : bytes.toString('latin1');
  } catch {
    // A Node.js without ICU's tables.
    return '\ufffd';
  }
}

export function fromCompoundText(bytes: Buffer): string {
  const [first, ...segments] = bytes.toString('latin1').split(ESCAPE);
  let left: string | undefined;
  let right: string | undefined;
  let text = first;
  for (const segment of segments) {
    const [, escape = '', rest = ''] = /^([ -/]*[0-~])?(.*)$/s.exec(segment) ?? [];
    if (escape === '%G') {
      text += Buffer.from(rest, 'latin1').toString();
      continue;
    }
    const charset = CHARSETS[escape.replace(/[()]/, '')];
    if (escape.includes('(')) left = charset;
    else if (/[-)]/.test(escape)) right = charset;
    for (const run of rest.match(/[\x80-\xff]+|[^\x80-\xff]+/g) ?? []) {
      const part = Buffer.from(run, 'latin1');
      // A set in the left half has the same codes as in the right one, less the top bit. A space is always a space.
      text +=
        part[0] >= 0x80
          ? decode(part, right)
          : left
            ? decode(Buffer.from(part.map((byte) => (byte > SPACE ? byte | 0x80 : byte))), left)
            : run;
    }
  }
  return text;
}
