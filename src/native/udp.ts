// A socket of sealed datagrams, and the arithmetic of parity. An address is numeric, with a space and a port after it.
import { addon, type Handle } from './load.ts';

export type DatagramSocket = Handle<'datagram socket'>;

/** The most that one call of `receive` reads. */
export const BATCH = 64;

interface UdpAddon {
  /** Each key has 32 bytes, and must never be used for sending with another socket. */
  open(address: string, sendKey: Uint8Array, receiveKey: Uint8Array): DatagramSocket;
  /** It stays the socket's. */
  fdOf(socket: DatagramSocket): number;
  /** Returns the number of the first. Those that cannot be sent are lost. */
  send(socket: DatagramSocket, packets: readonly Uint8Array[], to: string): number;
  /**
   * Writes the packets that are genuine and new, one after the other. `facts` gets the number, the size and the index of
   * the source of each, and then a 0. Returns the sources.
   */
  receive(socket: DatagramSocket, into: Uint8Array, facts: Float64Array): string[];
  /** In the field of 256 elements, `a` times `b` is at 256 `a` + `b`. */
  products(): Uint8Array;
  /** In that field. A term that is shorter than the sum counts as padded with zeros. */
  addScaled(sum: Uint8Array, terms: readonly Uint8Array[], factors: readonly number[]): void;
  close(socket: DatagramSocket): void;
}

export const udp: () => UdpAddon = addon<UdpAddon>('udp');
