// The sh script that finds wlproxy on another host and runs it. It is one line, and quoted so that it
// passes unchanged through sh, bash, zsh, fish and csh, whichever the user's login shell is.
import { passedOn } from './passed-on.ts';

/** The script exits so, without a word, if it finds no wlproxy or no Node. */
const NOT_FOUND_STATUS = 76;
const NO_NODE_STATUS = 77;

/** Where `--install` puts builds, each in a folder of its own. `findCache` sets it. */
export const REMOTE_CACHE = '"$wlproxy_cache"';
/** The cache of an account whose home will not do. Anybody could have made a folder of this name. */
export const SPARE_CACHE = '"${TMPDIR:-/var/tmp}/wlproxy-install-${USER-}"';
export const SPARE_IS_OURS = `[ -O ${SPARE_CACHE} ] && [ ! -L ${SPARE_CACHE} ]`;

/** The folder that the user has chosen, or else the spare one if an install has gone there, or else the usual one. */
export function findCache(): string {
  const chosenHere = /^\P{Cc}+$/u.exec(process.env.WLPROXY_INSTALL_DIR ?? '')?.[0];
  return [
    `wlproxy_chosen=${chosenHere ? quotePath(chosenHere) : '${WLPROXY_INSTALL_DIR-}'}`,
    'wlproxy_cache=${XDG_CACHE_HOME:-$HOME/.cache}/wlproxy',
    `${SPARE_IS_OURS} && [ -O ${SPARE_CACHE}/latest/bin/wlproxy ] && wlproxy_cache=${SPARE_CACHE}`,
    'case $wlproxy_chosen in /*) wlproxy_cache=$wlproxy_chosen/wlproxy;; ?*) wlproxy_cache=$HOME/$wlproxy_chosen/wlproxy;; esac',
  ].join('; ');
}

/** A login shell would have these on its PATH, and the shell that ssh gives a command often has not. */
const USUAL_FOLDERS = [
  '"$HOME"/.local/bin',
  '"$HOME"/bin',
  '"${NPM_CONFIG_PREFIX:-$HOME/.npm-global}"/bin',
  '"$HOME"/.npm-packages/bin',
  '"$HOME"/.npm/bin',
  '"$HOME"/.node/bin',
  '"$HOME"/node_modules/.bin',
  '"$HOME"/.volta/bin',
  '"$HOME"/.local/share/pnpm',
  '"${NVM_DIR:-$HOME/.nvm}"/versions/node/*/bin',
  '"$HOME"/.config/nvm/versions/node/*/bin',
  '"$HOME"/.local/share/fnm/node-versions/*/installation/bin',
  '/usr/local/bin',
].join(' ');

/** One word for a shell. fish reads `\` inside quotes and csh `!`, so those go outside. */
export function quote(word: string): string {
  return /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(word) ? word : `'${word.replace(/['\\!]/g, "'\\$&'")}'`;
}

/** Only a leading `~/` means something to the shell, since the user cannot always know the remote home. */
export const quotePath = (path: string): string =>
  path.startsWith('~/') ? `"$HOME"/${quote(path.slice(2))}` : quote(path);

/** Leaves a Node of version 20 or later on the PATH, if the usual folders have one. The last match is the newest. */
export const FIND_NODE =
  `command -v node >/dev/null || for d in ${USUAL_FOLDERS}; do ` +
  `case $d in */v?.*|*/v1?.*) continue;; esac; [ -x "$d/node" ] && PATH=$d:$PATH; done`;

export interface SearchPath {
  /** Already quoted. Nothing else is tried. */
  only?: string;
  /** Tried last. */
  also?: string;
  /** What `--install` has brought comes before the PATH. */
  cachedFirst?: boolean;
}

/** `args` are already quoted. `otherwise` runs if wlproxy cannot. */
export function remoteScript(
  { only, also, cachedFirst }: SearchPath,
  args: readonly string[],
  otherwise: string = ':',
): string {
  const search =
    (cachedFirst ? `w=${REMOTE_CACHE}/latest/bin/wlproxy; [ -x "$w" ] || ` : '') +
    `w=$(command -v wlproxy) || for d in ${also ? quote(also) : ''} ${REMOTE_CACHE}/latest/bin ${USUAL_FOLDERS}; do ` +
    `[ -x "$d/wlproxy" ] && w=$d/wlproxy; done`;
  return [
    findCache(),
    only ? `w=$(command -v ${only})` : search,
    `[ -x "$w" ] || { ${otherwise}; exit ${NOT_FOUND_STATUS}; }`,
    // The Node that it was installed with is the one that is known to fit.
    'case $w in */node/*|*/node-versions/*) [ -x "${w%/*}/node" ] && PATH=${w%/*}:$PATH;; esac',
    FIND_NODE,
    `command -v node >/dev/null || [ -x "\${w%/*}/node" ] || { { read -r l; read -r m; } <"$w"; case "$l $m" in *" node "*) ${otherwise}; exit ${NO_NODE_STATUS};; esac; }`,
    ...passedOn().map(([name, value]) => `[ -n "$${name}" ] || export ${name}=${quote(value)}`),
    `exec "$w" ${args.join(' ')}`,
  ].join('; ');
}

export const isNotInstalled = (status: unknown): boolean =>
  status === NOT_FOUND_STATUS || status === NO_NODE_STATUS;

/** Why a remote script ended before any link, if its status says. */
export function explainStatus(
  status: number,
  place: string,
  remoteBin: string | undefined,
): string | undefined {
  if (status === NO_NODE_STATUS)
    return `${place} has wlproxy but no Node.js; install Node.js 20.11 or later there, or bring it along with --install`;
  if (status !== NOT_FOUND_STATUS) return undefined;
  const what = remoteBin ? `${remoteBin} was not found` : 'wlproxy is not installed';
  return `${what} on ${place}; give its path with --remote-bin, or copy this build there with --install`;
}
