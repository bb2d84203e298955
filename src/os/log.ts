/** Where a run reports. The command line decides what is shown and kept. */
export interface Log {
  readonly debugging: boolean;
  debug(message: string): void;
  /** For the log file and `--debug`. */
  info(message: string): void;
  warn(message: string): void;
}
