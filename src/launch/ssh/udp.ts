// The launching half's part in `--udp`. The link starts over ssh, and nothing waits for what happens here.
import { lookup } from 'node:dns/promises';
import { dialAny, SECRET_BYTES } from '../../link/udp/socket.ts';
import { UDP } from '../../link/ways.ts';
import { delay } from '../../os/processes.ts';
import type { Session } from '../../session/session.ts';
import type { PortRange } from '../../session/settings.ts';

const MOST_ADDRESSES = 4;
/** Datagrams count as blocked when they have not crossed for so many looks, in each of which ssh has worked. */
const [LOOK_MS, BLOCKED_LOOKS] = [250, 12];

/** Only addresses that ssh itself would try, since the other half must not choose where this host sends. */
async function addressesOf(hostName: string): Promise<string[]> {
  const found = await lookup(hostName, { all: true }).catch(() => []);
  if (found.length === 0) throw new Error(`${hostName} has no address here`);
  return found.slice(0, MOST_ADDRESSES).map(({ address }) => address);
}

/** Resolves with the remote port. */
async function connect(
  { link, control }: Session,
  hostName: string,
  { from, to }: PortRange,
): Promise<number> {
  if (!link.capabilities.has(UDP)) throw new Error('the remote wlproxy lacks it');
  const hosts = await addressesOf(hostName);
  const { port, secret, failure } = await new Promise<Record<string, unknown>>((resolve) => {
    control.on('udp', resolve);
    control.send({ type: 'wantUdp', from, to });
  });
  if (typeof failure === 'string') throw new Error(failure.slice(0, 200));
  const key = Buffer.from(typeof secret === 'string' ? secret : '', 'base64');
  if (typeof port !== 'number' || !(port >= from && port <= to) || key.length !== SECRET_BYTES)
    throw new Error('the remote half has answered with nonsense');
  if (link.live) link.ways.addDatagrams(dialAny(hosts, port, key));
  return port;
}

/**
 * Moves the link to datagrams where they cross. Resolves with why they do not, the first time that this is clear, or
 * with nothing at the link's end. With `once`, it also does so when they have crossed.
 */
export async function useUdp(
  session: Session,
  hostName: string,
  range: PortRange,
  once: boolean = false,
): Promise<string | undefined> {
  const { link } = session;
  let port: number;
  try {
    port = await connect(session, hostName, range);
  } catch (error) {
    return (error as Error).message;
  }
  for (let looks = 0, heardAtFirst = 0; link.live; await delay(LOOK_MS)) {
    const works = link.ways.datagrams !== undefined && session.path?.datagrams === true;
    if (works && once) return undefined;
    if (works || link.down) looks = 0;
    else if (++looks === BLOCKED_LOOKS / 2) heardAtFirst = link.traffic.received;
    else if (looks >= BLOCKED_LOOKS && link.traffic.received > heardAtFirst && link.ways.stream)
      return `datagrams do not cross to and from port ${port} of ${hostName}`;
  }
  return undefined;
}
