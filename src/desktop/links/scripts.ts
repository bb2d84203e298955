// The small programs that apps run to open something. Each sends a link to the app half's socket, and gives anything
// else to what the app would have run without us.
import { join } from 'node:path';
import { NODE_SETTINGS } from '../../os/node-settings.ts';
import { SCHEMES } from './link.ts';

const quoted = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

const LINKS = SCHEMES.map((scheme) => `${scheme.replace(/./g, (c) => `[${c}${c.toUpperCase()}]`)}:*`).join(
  '|',
);

/** It writes a token and the link, a line break between them, and reads "ok" or the reason for a failure. */
const SENDER = `const socket = require('net').connect(__dirname + '/socket');
const { XDG_ACTIVATION_TOKEN, DESKTOP_STARTUP_ID } = process.env;
let answer = '';
socket.end((XDG_ACTIVATION_TOKEN || DESKTOP_STARTUP_ID || '') + '\\n' + process.argv[2]);
socket.setEncoding('utf8').on('data', (text) => (answer += text)).on('error', () => {});
socket.on('close', () => {
  if (answer === 'ok') return;
  console.error('wlproxy: the link was not opened: ' + (answer || 'the session has ended'));
  process.exitCode = 4;
});
`;

/** By their paths in `folder`. */
export function scriptsFor(folder: string): Record<string, string> {
  const at = (path: string): string => quoted(join(folder, path));
  const script = (rest: string): string => `#!/bin/sh
for word; do
  case $word in ${LINKS}) unset ${NODE_SETTINGS.join(' ')}; exec ${quoted(process.execPath)} ${at('send.cjs')} "$word";; esac
done
${rest}
`;
  const hostsBrowser = 'BROWSER=$WLPROXY_HOST_BROWSER; unset WLPROXY_HOST_BROWSER; set -f; IFS=:';
  return {
    'send.cjs': SENDER,
    // Its arguments are the command that it stands in for.
    instead: script('exec "$@"'),
    // Looking only further down the PATH keeps two of these from calling each other.
    'bin/xdg-open': script(`${hostsBrowser}
rest=:$PATH:
for place in \${rest##*:${at('bin')}:}; do
  [ -x "$place/xdg-open" ] && ! [ "$place/xdg-open" -ef "$0" ] && exec "$place/xdg-open" "$@"
done
echo 'xdg-open: not installed on this host' >&2; exit 3`),
    browser: script(`[ -n "$WLPROXY_HOST_BROWSER" ] || exec ${at('bin/xdg-open')} "$@"
${hostsBrowser}
for browser in $BROWSER; do
  IFS=' '; \${browser%\\%s*} "$@" && exit
done`),
    // GLib starts every desktop entry through this, if it is told to.
    launch: `#!/bin/sh
export GIO_LAUNCHED_DESKTOP_FILE_PID=$$
case :$WLPROXY_LINK_HANDLERS: in *:"\${GIO_LAUNCHED_DESKTOP_FILE:-none}":*) exec ${at('instead')} "$@";; esac
exec "$@"
`,
  };
}
