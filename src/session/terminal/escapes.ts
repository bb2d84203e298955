// ssh's escapes: the escape character at the start of a line, and then one more key.

export type Escape = 'giveUp' | 'suspend' | 'help';

export const TILDE = 0x7e;
const ESCAPES: Readonly<Record<string, Escape>> = { '.': 'giveUp', '\x1a': 'suspend', '?': 'help' };

export const endsLine = (byte: number): boolean => byte === 0x0d || byte === 0x0a;

/** From EscapeChar as `ssh -G` prints it. */
export function parseEscapeChar(text: string = '~'): number | undefined {
  if (text === 'none') return undefined;
  if (/^\\?\^.$/.test(text)) return text.charCodeAt(text.length - 1) ^ 0x40;
  if (/^\\[0-7]{3}$/.test(text)) return parseInt(text.slice(1), 8);
  return text.charCodeAt(text.length - 1);
}

export function escapeHelp(character: number): string {
  const name =
    character < 0x20 ? `^${String.fromCharCode(character ^ 0x40)}` : String.fromCharCode(character);
  return [
    `${name}?`,
    'Supported escape sequences:',
    ` ${name}.   - end the session, even while the link is down`,
    ` ${name}^Z  - suspend wlproxy`,
    ` ${name}?   - this message`,
    ` ${name}${name}   - send the escape character`,
    '(Escapes are recognized only at the start of a line.)',
    '',
  ].join('\r\n');
}

export class EscapeReader {
  private state: 'lineStart' | 'inLine' | 'escaped' = 'lineStart';

  constructor(private readonly character: number | undefined) {}

  /** What is to be passed on, and the escapes in between, in order. */
  read(bytes: Buffer): (Buffer | Escape)[] {
    const { character } = this;
    if (character === undefined) return [bytes];
    const parts: (Buffer | Escape)[] = [];
    let text: number[] = [];
    for (const byte of bytes) {
      if (this.state === 'lineStart' && byte === character) {
        this.state = 'escaped';
        continue;
      }
      if (this.state === 'escaped' && byte !== character) {
        const escape = ESCAPES[String.fromCharCode(byte)];
        if (escape) {
          parts.push(Buffer.from(text), escape);
          text = [];
          this.state = 'lineStart';
          continue;
        }
        text.push(character);
      }
      text.push(byte);
      this.state = endsLine(byte) ? 'lineStart' : 'inLine';
    }
    return [...parts, Buffer.from(text)].filter((part) => part.length > 0);
  }
}
