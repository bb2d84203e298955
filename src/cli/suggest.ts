/** Insertions, deletions, substitutions and swaps of neighbours. */
function distance(a: string, b: string): number {
  const rows = Array.from({ length: a.length + 1 }, (_, i) =>
    Array.from({ length: b.length + 1 }, (_, j) => i + j),
  );
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      rows[i][j] = Math.min(
        rows[i - 1][j] + 1,
        rows[i][j - 1] + 1,
        rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]),
        swapped ? rows[i - 2][j - 2] + 1 : Infinity,
      );
    }
  }
  return rows[a.length][b.length];
}

/** The end of a sentence about a word that is none of the `known` ones. */
export function suggestion(word: string, known: readonly string[], prefix: string = ''): string {
  const typed = word.toLowerCase().slice(0, 60);
  const cost = (name: string): number =>
    Math.min(
      distance(typed, name),
      typed.length > 2 && (name.startsWith(typed) || typed.startsWith(name)) ? 1.5 : Infinity,
    );
  const [best] = [...known].sort((a, b) => cost(a) - cost(b));
  return cost(best) <= Math.max(2, typed.length / 4) && cost(best) < typed.length
    ? `did you mean ${prefix}${best}?`
    : 'see wlproxy --help';
}
