// What both halves know about named sessions, whose apps outlive the link.

/** The capability. Every display half has it, and an app half announces it only for a named session. */
export const NAMED_SESSION = 'named-session';

/** The goodbye of a half whose user has asked to detach. The other half takes it for no fault. */
export const DETACHED = 'the session was detached';

/** For a user whose windows have just gone. `command` is the one that attaches. */
export const wayBack = (name: string, command: string): string =>
  `the apps of the session ${name} live on, and "${command}" brings them back`;

/** Adds the way back to the reason for a link's end, if that leaves the session with no desktop. */
export const withWayBack = (reason: string, advice: string): string =>
  /^the link was lost(?!, and)|; the session is detached/.test(reason)
    ? `${reason.replace(/; the session is detached.*/, '')}; ${advice}`
    : reason;

/** A name is a folder's, and the paths of the sockets in that must fit in 107 bytes. */
const LONGEST_NAME = 40;

export const isSessionName = (text: string): boolean =>
  /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.+@-]*$/u.test(text) && Buffer.byteLength(text) <= LONGEST_NAME;

export const NAME_RULE = `a name of up to ${LONGEST_NAME} bytes, of letters, digits and _ and, after the first, . + @ and -`;
