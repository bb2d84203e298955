import { closeSync } from 'node:fs';
import { ProtocolError } from '../wayland/errors.ts';
import { WlObject } from '../wayland/objects.ts';
import type { Signature } from '../wayland/signatures.ts';
import { fdsOf, type Value } from '../wayland/wire.ts';

/** As on the wire, but with objects in place of their ids. */
export type Arg = Value | WlObject;

/** A request or event on its way through a half. It owns its fds until they are taken. */
export class Message {
  constructor(
    readonly target: WlObject,
    readonly signature: Signature,
    readonly args: Arg[],
  ) {}

  number(index: number): number {
    return this.args[index] as number;
  }

  string(index: number): string {
    return this.args[index] as string;
  }

  object(index: number): WlObject {
    return this.args[index] as WlObject;
  }

  optionalObject(index: number): WlObject | undefined {
    const arg = this.args[index];
    return arg instanceof WlObject ? arg : undefined;
  }

  /** The caller must close it. */
  takeFd(index: number): number {
    const fd = this.number(index);
    this.args[index] = -1;
    return fd;
  }

  closeFds(): void {
    for (const fd of fdsOf(this.signature, this.args as Value[])) if (fd >= 0) closeSync(fd);
  }

  /** An error of the target's own interface. */
  error(code: number, text: string): ProtocolError {
    return new ProtocolError(this.target.id, code, text);
  }
}
