// The server's part in resuming a link: it dials again by itself, or where the control pipe says.
import { statSync } from 'node:fs';
import { resume, SessionUnknown } from '../link/handshake.ts';
import type { Link } from '../link/link.ts';
import { fdTransport, type Transport } from '../link/transport.ts';
import { connectTo, describeAddress, parseAddress, reasonOf, type Address } from '../os/sockets.ts';
import type { Settings } from '../session/settings.ts';
import { throughBridge } from './bridge-place.ts';

const FIRST_PAUSE_MS = 20;
const LONGEST_PAUSE_MS = 1000;

function identityOf(address: Address): string | undefined {
  const stat = 'path' in address ? statSync(address.path, { throwIfNoEntry: false }) : undefined;
  return stat && `${stat.ino} ${stat.ctimeMs}`;
}

export class Redialer {
  private attempt: Transport | undefined;
  private attemptedSocket: string | undefined;
  private asked = false;
  private timer: NodeJS.Timeout | undefined;
  private pauseMs = FIRST_PAUSE_MS;

  constructor(
    private readonly link: Link,
    private address: Address,
    private readonly settings: Settings,
  ) {}

  /** The link is down. */
  retrySoon(): void {
    if (this.settings.reconnectSeconds === undefined) return;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      if (!this.link.down) return;
      // An sshd that has silently died accepts and never answers, and a new socket may have taken its place.
      if (
        !this.attempt ||
        (!this.asked && ![undefined, this.attemptedSocket].includes(identityOf(throughBridge(this.address))))
      )
        void this.dial(this.address, false);
      else this.retrySoon();
    }, this.pauseMs);
    this.pauseMs = Math.min(2 * this.pauseMs, LONGEST_PAUSE_MS);
  }

  moveTo(socket: string): void {
    try {
      void this.dial(parseAddress(socket, this.settings.vsock), true);
    } catch (error) {
      this.settings.log.warn((error as Error).message);
    }
  }

  private async dial(address: Address, asked: boolean): Promise<void> {
    let transport: Transport | undefined;
    try {
      const target = asked ? address : throughBridge(address);
      transport = fdTransport(connectTo(target));
      this.attempt?.close();
      this.attempt = transport;
      this.attemptedSocket = identityOf(target);
      this.asked = asked;
      const resumed = resume(this.link, transport);
      this.retrySoon();
      await resumed;
      clearTimeout(this.timer);
      this.address = address;
      this.pauseMs = FIRST_PAUSE_MS;
    } catch (error) {
      // A later attempt has closed this one.
      if (transport && transport !== this.attempt) return;
      const text = `cannot resume at ${describeAddress(address)}: ${reasonOf(error)}`;
      if (asked) this.settings.log.warn(text);
      else this.settings.log.debug(text);
      // With a control pipe, somebody may yet name the right socket.
      if (error instanceof SessionUnknown && !this.settings.control)
        this.link.abort(`the link was lost: ${text}`);
    }
    if (this.attempt === transport) this.attempt = undefined;
    if (this.link.down) this.retrySoon();
  }
}
