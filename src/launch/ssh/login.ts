// When one login can stand for another, going by all that `ssh -G` prints for each.

/** These say how one run treats its own stdio, and nothing of where it logs in or what that may do. */
const OF_THE_RUN = /^(requesttty|stdinnull|forkafterauthentication|loglevel|escapechar|batchmode) /i;
const FORWARD = /^(local|remote|dynamic)forward /i;

export interface Login {
  /** Equal only for the same host, user, way there and settings. */
  identity: string;
  /** Its forwards and the variables that it sends. A login that has more of them will do too. */
  extras: string[];
}

function sentVariables(lines: readonly string[]): string[] {
  const patterns = lines.flatMap((line) => /^sendenv (.*)/i.exec(line)?.[1] ?? []);
  const source = patterns.map((pattern) =>
    pattern
      .replace(/[^\w*?]/g, '\\$&')
      .replaceAll('*', '.*')
      .replaceAll('?', '.'),
  );
  const isSent = new RegExp(`^(${source.join('|')})$`);
  return Object.entries(process.env).flatMap(([name, value]) =>
    isSent.test(name) ? `${name}=${value}` : [],
  );
}

export const loginOf = (lines: readonly string[]): Login => ({
  identity: lines.filter((line) => !OF_THE_RUN.test(line) && !FORWARD.test(line)).join('\n'),
  extras: [...lines.filter((line) => FORWARD.test(line)), ...sentVariables(lines)],
});
