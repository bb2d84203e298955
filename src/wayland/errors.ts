/** The codes of wl_display, which any object may be blamed with. */
export const DisplayError = { invalidObject: 0, invalidMethod: 1, noMemory: 2, implementation: 3 } as const;

export const DISPLAY_ID = 1;

/** Ends one Wayland connection, and reaches its app as `wl_display.error`. */
export class ProtocolError extends Error {
  constructor(
    readonly objectId: number,
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

export function displayError(kind: keyof typeof DisplayError, message: string): ProtocolError {
  return new ProtocolError(DISPLAY_ID, DisplayError[kind], message);
}
