// What both halves know about a command that the display half starts over a named session's link. Its output and
// its end come back as records on a channel of its own.

/** The capability. */
export const FURTHER_COMMANDS = 'further-commands';

/** The first byte of a record. Those of the outputs are their fds. */
export const Kind = { stdout: 1, stderr: 2, status: 3, failure: 4 } as const;

/** More than the keeper reads from a pipe at once. */
export const LONGEST_RECORD = 128 * 1024;

/** For a command whose windows will get the prefix of another's. Nothing if it has asked for no other. */
export const prefixWarning = (wanted: string, attached: string): string | undefined =>
  wanted === '' || wanted === attached
    ? undefined
    : '--title-prefix has no effect, since all windows of a session have that of the command that attached; ' +
      'to change it, run "wlproxy ctl detach" and attach again';
