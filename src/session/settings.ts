import type { Item } from '../desktop/items.ts';
import type { RelaySettings } from '../relay/core/settings.ts';

export interface PortRange {
  from: number;
  to: number;
}

export const DEFAULT_UDP_PORTS: PortRange = { from: 60000, to: 61000 };

/** What the user has asked of a run, beyond how to relay. */
export interface Settings extends RelaySettings {
  socket?: string;
  vsock: boolean;
  oneshot: boolean;
  unlinkSocket: boolean;
  display?: string;
  loginShell: boolean;
  x11: boolean;
  xwls: boolean;
  audio: boolean;
  microphone: boolean;
  desktop: readonly Item[];
  privateBus: boolean;
  /** The pipe on which a server is told of a new socket. */
  control?: string;
  reconnectSeconds?: number;
  /** Only for `ssh`. */
  udp?: PortRange;
  /** The name of a session whose apps outlive the link. */
  session?: string;
  securityContext?: string;
  stats: boolean;
  sshBin: string;
  remoteBin?: string;
  remoteSocket?: string;
  install: boolean;
  /** If that fails, the run does. Otherwise the host's own wlproxy will do. */
  needsInstall: boolean;
  seamless: boolean;
  /** The user's options, as a remote server takes them. */
  remoteArgs: string[];
  /** Changes a setting of a running half, or throws an error that says why not. */
  change(name: string, value: string, unlessChosen?: boolean): void;
  /** Replaces all of the user's choices among those settings. */
  choose(values: Record<string, string>): void;
  /** The present values of those that can be changed. */
  changeable(): Record<string, string>;
  /** Those of them that the user has set. */
  chosen(): Record<string, string>;
}
