// How much the other half, or an app, can make a half hold. Each is far above real use, and the
// manual lists them. Those on a single picture are in picture/formats.ts.

export const LIMITS = {
  /** Of one client. */
  sessions: 256,
  /** Peers that have connected to a client and not yet greeted it. */
  handshakes: 64,
} as const;
