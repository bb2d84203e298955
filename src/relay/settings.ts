import type { CompressionChoice } from '../link/compression.ts';
import type { Protocols } from '../wayland/signatures.ts';

export interface Log {
  readonly debugging: boolean;
  debug(message: string): void;
  warn(message: string): void;
}

export interface RelaySettings {
  protocols: Protocols;
  compression: CompressionChoice;
  /** At least 1. */
  threads: number;
  titlePrefix: string;
  maxFps?: number;
  gpu: boolean;
  log: Log;
}
