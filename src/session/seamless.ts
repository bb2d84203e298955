// `--seamless` asks for whatever both hosts can do, so a feature that is missing is no surprise. The lines that
// would each say why are gathered while a session starts, and told as one.
import type { Log } from '../os/log.ts';

/** Both halves gather, and the display half tells. */
export const SEAMLESS = 'seamless';
/** The display half asks for `--x11` so, since a server that lacks the option would refuse to start. */
export const WANTED_X11 = 'x11';

/** Every line about a missing feature has this form. */
const LACK = /^no ([^:]{1,40}): /;
const MOST_LACKS = 32;

/** Holds those lines back until the returned function is called, which gives them. */
export function gatherLacks(log: Log): () => string[] {
  const { warn } = log;
  const lacks: string[] = [];
  log.warn = (message) => (LACK.test(message) ? (lacks.push(message), log.info(message)) : warn(message));
  return () => ((log.warn = warn), lacks.splice(0));
}

/** `lacks` may come from the other half. `doctor` is the command that gives the cures. */
export function tellLacks(log: Log, lacks: readonly unknown[], doctor: string): void {
  const lines = lacks
    .slice(0, MOST_LACKS)
    .filter((line): line is string => typeof line === 'string' && LACK.test(line));
  const names = [...new Set(lines.map((line) => LACK.exec(line)?.[1]))];
  if (names.length === 1) log.warn(lines[0]);
  else if (names.length > 1)
    log.warn(`no ${names.slice(0, -1).join(', ')} or ${names.at(-1)}; "${doctor}" says why`);
}
