// What the remote half learns through its environment. An older one would refuse these as options.
import { isatty } from 'node:tty';

/** Apps draw their own pointer, and would not know how large this desktop's is. */
const POINTER = ['XCURSOR_SIZE', 'XCURSOR_THEME'];

/** Variables for the remote half. Each gives way to a value that is set there. */
export function passedOn(): [name: string, value: string][] {
  const variables = POINTER.map((name): [string, string] => [name, process.env[name] ?? '']);
  if (isatty(2)) variables.push(['WLPROXY_ON_TERMINAL', '1']);
  // The script that carries them has to stay one line.
  return variables.filter(([, value]) => /^\P{Cc}+$/u.test(value));
}
