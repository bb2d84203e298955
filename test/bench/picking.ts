// The words after a part's colon choose its rows and columns.

/** For each list of names, those that were `picked`, or all of them if none was. */
export function pick(picked, ...lists) {
  const known = lists.flat();
  const unknown = picked.find((name) => !known.includes(name));
  if (unknown) throw new Error(`${unknown} is none of ${known.join(', ')}`);
  return lists.map((names) => {
    const chosen = names.filter((name) => picked.includes(name));
    return chosen.length > 0 ? chosen : names;
  });
}

/** A figure of each proxy's run, as one cell. */
export const cell = (runs, figure, digits = 1) => runs.map((run) => figure(run).toFixed(digits)).join(' / ');
