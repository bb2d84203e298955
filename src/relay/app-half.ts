// The half beside the apps, which stands in for their compositor.
import type { Link } from '../link/link.ts';
import { Half } from './half.ts';
import { handlers } from './all-handlers.ts';
import type { RelaySettings } from './settings.ts';

export function startAppHalf(link: Link, settings: RelaySettings): Half {
  const half = new Half('app', link, settings, handlers);
  link.onChannel = (channel, purpose, detail) => half.acceptSideChannel(channel, purpose, detail);
  return half;
}
