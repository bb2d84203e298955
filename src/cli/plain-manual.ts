// The man page as plain text, for a host that has no man. It knows only as much of roff as that page uses.

const ESCAPES: Record<string, string> = { e: '\\', '-': '-', ' ': ' ', '(aq': "'", '(bu': '*' };

const unescaped = (text: string): string =>
  text.replace(/\\(f[A-Z]|\(..|.)/g, (_, name: string) => ESCAPES[name] ?? '');

export function plainText(page: string): string {
  const lines: string[] = [];
  let indent = 4;
  let isTag = false;
  const add = (text: string): void => {
    lines.push(' '.repeat(isTag ? 4 : indent) + unescaped(text));
    isTag = false;
  };
  // A table starts with its layout, which ends with a full stop.
  const source = page.replace(/^\.TS\n[^]*?\.\n/gm, '').replace(/^\.IP \\\(bu.*\n/gm, '.IP\n* ');
  for (const line of source.split('\n')) {
    const [, macro, rest = ''] = /^[.'](\S*) *(.*)/.exec(line) ?? [];
    const words = (rest.match(/"[^"]*"|(\\.|\S)+/g) ?? []).map((word) => word.replace(/^"(.*)"$/, '$1'));
    if (macro === undefined) add(line);
    else if (/^[BI]$/.test(macro)) add(words.join(' '));
    else if (/^[BIR]{2}$/.test(macro)) add(words.join(''));
    else if (/^(SH|SS|PP|TP|IP)$/.test(macro)) {
      lines.push('');
      if (macro.startsWith('S')) lines.push((macro === 'SS' ? '  ' : '') + unescaped(words.join(' ')));
      indent = macro === 'TP' || macro === 'IP' ? 8 : 4;
      isTag = macro === 'TP';
    }
  }
  return lines.join('\n').trim();
}
