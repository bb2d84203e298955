/** How a half makes files of its host readable on the other, and the reverse. `desktop/files/` provides it. */
export interface FileCarrier {
  /**
   * Resolves with a description of these absolute paths, which is JSON for the other half's `take`. No bytes cross
   * until they are read there, and only while `isPermitted`.
   */
  offer(paths: readonly Buffer[], isPermitted: () => boolean): Promise<object>;
  /**
   * Resolves with a path on this host for each that was offered, or nothing for one that is no file or folder. It checks
   * the description, and rejects with a reason for the user. Without FUSE, it first copies the files.
   */
  take(description: unknown): Promise<(Buffer | undefined)[]>;
  /** This process serves such a path itself, so it must not look at it. */
  isInMount(path: Buffer): boolean;
}
