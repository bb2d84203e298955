// The half beside the apps, which stands in for their compositor.
import type { Link } from '../link/link.ts';
import { Purpose } from './core/half.ts';
import type { RelaySettings } from './core/settings.ts';
import { receiveReports } from './registry/report.ts';
import { Relay } from './relay.ts';

/** Takes the channels that the display half opens on the half's present link. */
export function acceptChannels(half: Relay): void {
  let reported = false;
  half.link.onChannel = (channel, purpose, detail) => {
    if (purpose !== Purpose.globals) return half.acceptSideChannel(channel, purpose, detail);
    // Each such channel could hold a long report.
    if (reported) return channel.close();
    reported = true;
    receiveReports(half, channel);
  };
}

export function startAppHalf(link: Link, settings: RelaySettings): Relay {
  const half = new Relay('app', link, settings);
  acceptChannels(half);
  return half;
}
