// The half beside the apps, which stands in for their compositor.
import type { Link } from '../link/link.ts';
import { Purpose } from './half.ts';
import { receiveReports } from './registry/report.ts';
import { Relay } from './relay.ts';
import type { RelaySettings } from './settings.ts';

export function startAppHalf(link: Link, settings: RelaySettings): Relay {
  const half = new Relay('app', link, settings);
  link.onChannel = (channel, purpose, detail) =>
    purpose === Purpose.globals
      ? receiveReports(half, channel)
      : half.acceptSideChannel(channel, purpose, detail);
  return half;
}
