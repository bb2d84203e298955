// A carrier on a real socket. Both keys come from one secret, which serves a single link.
import { BATCH, udp, type DatagramSocket } from '../../native/udp.ts';
import { READABLE, watch } from '../../native/watch.ts';
import { Carrier } from './carrier.ts';
import { LONGEST_PACKET } from './packets.ts';

const KEY_BYTES = 32;
export const SECRET_BYTES = 2 * KEY_BYTES;

let scratch: { bytes: Buffer; facts: Float64Array } | undefined;

/** One batch for each turn of the event loop, so that a flood cannot keep anything else waiting. */
function readBatch(socket: DatagramSocket): [number, Buffer, string][] {
  scratch ??= {
    bytes: Buffer.allocUnsafeSlow(BATCH * LONGEST_PACKET),
    facts: new Float64Array(3 * BATCH + 1),
  };
  const { bytes, facts } = scratch;
  const sources = udp().receive(socket, bytes, facts);
  const batch: [number, Buffer, string][] = [];
  for (let index = 0, at = 0; facts[index] !== 0; index += 3)
    batch.push([
      facts[index],
      Buffer.from(bytes.subarray(at, (at += facts[index + 1]))),
      sources[facts[index + 2]],
    ]);
  return batch;
}

function carrierOn(address: string, secret: Buffer, candidates: readonly string[]): Carrier {
  const keys = [secret.subarray(0, KEY_BYTES), secret.subarray(KEY_BYTES)];
  if (candidates.length > 0) keys.reverse();
  const socket = udp().open(address, keys[0], keys[1]);
  const watcher = watch(udp().fdOf(socket), READABLE, () => {
    const batch = readBatch(socket);
    if (batch.length > 0) carrier.receive(batch);
  });
  const close = (): void => (watcher.want(0), udp().close(socket));
  const carrier = new Carrier({ send: (packets, to) => udp().send(socket, packets, to), close }, candidates);
  return carrier;
}

export const listenAt = (host: string, port: number, secret: Buffer): Carrier =>
  carrierOn(`${host} ${port}`, secret, []);

/** The socket has no address of its own, so it sends from whichever the host has at the time. */
export function dialAny(hosts: readonly string[], port: number, secret: Buffer): Carrier {
  const candidates = hosts.map((host) => `${host} ${port}`);
  try {
    if (hosts.some((host) => host.includes(':'))) return carrierOn(':: 0', secret, candidates);
  } catch {
    // This host has no IPv6.
  }
  return carrierOn('0.0.0.0 0', secret, candidates);
}
