// Gets a script past the remote login shell, and the user's command back into that shell.
//
// sshd gives our line to the login shell, which reads its start-up file and then becomes the server. The
// server starts the same shell for the command, which must not read that file again: it would print twice,
// and could point WAYLAND_DISPLAY elsewhere. But the command may use the file's functions, aliases and
// variables. So bash and zsh write those to an fd that the server keeps open, and the second shell reads
// that instead. Other shells do read their file again, and the display is put right afterwards.
import { quote } from '../remote-script.ts';

const STATE = 'WLPROXY_SHELL_STATE';

/** What is exported arrives anyway, and a variable that the second shell has already is left alone. */
const BASH_STATE = [
  'echo "unset BASH_ENV"; declare -p BASH_ENV',
  'unset -v $(compgen -e)',
  'compgen -v | while read -r _name; do case $_name in BASH*|FUNCNAME|PIPESTATUS|_|_name) continue;; esac',
  'printf "declare -p %s &>/dev/null || " "$_name"; declare -p "$_name" || echo :; done',
  'echo "shopt -s extglob"; declare -f; alias -p; trap -p; shopt -p; set +o',
].join('; ');

const ZSH_STATE = [
  'for _name in ${(k)parameters}; do case ${parameters[$_name]} in *export*|*special*|*hide*|undefined) continue;; esac',
  'print -rn "(( \\${+$_name} )) || "; typeset -p -- $_name || print :; done',
  'typeset -p fpath cdpath; typeset -f; alias -L; alias -sL; print -r setopt noevallineno $(setopt)',
].join('; ');

const SAVE_STATE =
  `if [ -n "\${BASH_VERSION-}" ]; then type compgen >/dev/null 2>&1 && exec 7<<<"$({ ${BASH_STATE}; } 2>/dev/null)"; ` +
  `else [ -w "\${TMPPREFIX%/*}" ] && exec 7<<<"$({ ${ZSH_STATE}; } 2>/dev/null)"; fi && ` +
  `[ /proc/$$/fd/7 -ef /proc/self/fd/7 ] && export ${STATE}=/proc/$$/fd/7 || :`;

const IS_BASH_OR_ZSH = 'case $SHELL in */bash|*/zsh) [ /proc/$PPID/exe -ef "$SHELL" ];; *) exit 1;; esac';

const DISPLAY_VARIABLES = ['WAYLAND_DISPLAY', 'XDG_RUNTIME_DIR'];

/** Code that sets the display's variables from the copies that were made before the start-up file. */
const restoring = (code: (name: string, copy: string) => string): string =>
  quote(DISPLAY_VARIABLES.map((name) => `${code(name, `WLPROXY_${name}`)}; `).join(''));

/** It has no variables of its own, since one of the same name may be in the user's environment. */
const RUN_COMMAND = [
  `set -- "$1" "\${SHELL:-/bin/sh}" "$${STATE}"; unset ${STATE}`,
  '[ -O "$3" ] && case $2 in */bash) BASH_ENV=$3 exec "$2" --norc -c "$1" bash',
  `; */zsh) exec "$2" -f -c ". $3; "'eval "shift; $1"' zsh "$1";; esac`,
  `case $2 in */bash|*/zsh|*/fish|*csh) export ${DISPLAY_VARIABLES.map((name) => `WLPROXY_${name}="$${name}"`).join(' ')};; esac`,
  `case $2 in */fish) exec "$2" -C ${restoring((name, copy) => `set -gx ${name} $${copy}; set -e ${copy}`)} -c "$1"`,
  `; *csh) exec "$2" -c ${restoring((name, copy) => `setenv ${name} "$${copy}"; unsetenv ${copy}`)}"$1"`,
  `; */bash|*/zsh) exec "$2" -c ${restoring((name, copy) => `export ${name}="$${copy}"; unset ${copy}`)}"$1" "\${2##*/}"`,
  '; *sh) exec "$2" -c "$1" "${2##*/}";; esac',
  'exec "$2" -c "$1"',
].join(';');

/** The quoted words with which a server runs `command` as sshd would have. */
export const inLoginShell = (command: string): string[] =>
  ['/bin/sh', '-c', RUN_COMMAND, 'sh', command].map(quote);

/** The same, unquoted, for a later command of that login. The saved state can be read only once, if it is a pipe. */
export const laterInLoginShell = (command: string): string[] => [
  '/bin/sh',
  '-c',
  `unset ${STATE}; ${RUN_COMMAND}`,
  'sh',
  command,
];

/** A line for any login shell that runs a sh script. `keepsState` is for a script that uses `inLoginShell`. */
export function loginShellLine(script: string, keepsState: boolean): string {
  const save = keepsState ? `/bin/sh -c ${quote(IS_BASH_OR_ZSH)} && eval ${quote(SAVE_STATE)}; ` : '';
  if (!script.includes('\n')) return `${save}exec sh -c ${quote(script)}`;
  // No way to quote a line's end suits both sh and csh.
  const escaped = script.replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
  return `${save}exec sh -c ${quote('eval "$(printf %b "$1")"')} sh ${quote(escaped)}`;
}
