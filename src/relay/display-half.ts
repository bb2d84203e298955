// The half beside the compositor, which stands in for each app.
import type { Channel } from '../link/channel.ts';
import type { Link } from '../link/link.ts';
import { RecordStream } from '../link/records.ts';
import { StandIn, type Route } from '../os/stand-in.ts';
import type { Witness } from '../os/witness.ts';
import { displayError } from '../wayland/errors.ts';
import { handlers } from './all-handlers.ts';
import { errorMessage } from './core/error-message.ts';
import { Half, Purpose } from './core/half.ts';
import { encodeMessageRecord } from './core/records.ts';
import type { RelaySettings } from './core/settings.ts';
import { quitApp } from './protocols/force-quit.ts';
import { offerFor } from './registry/offer.ts';
import { GLOBALS_REPORT, globalsReporter } from './registry/report.ts';
import { Relay } from './relay.ts';

function refuse(channel: Channel, half: Half, reason: string): void {
  const { settings } = half;
  half.warnOnce(reason);
  const ignore = (): void => {};
  const event = errorMessage(settings.protocols, displayError('implementation', `wlproxy: ${reason}`));
  new RecordStream(channel, 0, ignore, ignore).write(encodeMessageRecord(event));
  channel.close();
}

/**
 * `connectCompositor` returns a connected fd for an app, or throws an error that says why not.
 * `connectOwn` does so for the half itself, if it can have a connection of its own. With a `witness`, a stand-in's
 * death ends its app only once that has confirmed it.
 */
export function startDisplayHalf(
  link: Link,
  settings: RelaySettings,
  connectCompositor: Route,
  connectOwn?: () => number,
  witness?: Witness,
): Relay {
  const half = new Relay('display', link, settings);
  half.routes.set(0, connectCompositor);
  const watchGlobals =
    connectOwn && link.capabilities.has(GLOBALS_REPORT)
      ? globalsReporter(half, connectOwn, ({ interfaceName, version }) =>
          Math.min(version, offerFor(half, handlers, interfaceName).version),
        )
      : undefined;
  watchGlobals?.();
  link.onChannel = (channel, purpose, detail) => {
    if (purpose !== Purpose.connection) return half.acceptSideChannel(channel, purpose, detail);
    const connect = half.routes.get(detail);
    if (!connect) return refuse(channel, half, 'an app connected through a security context that has ended');
    const standIn = new StandIn(settings.log);
    let fd: number;
    let giveBack: (() => void) | undefined;
    try {
      giveBack = half.budget.take('connections');
      witness?.start();
      fd = connect(standIn.connect);
    } catch (error) {
      giveBack?.();
      return refuse(channel, half, (error as Error).message);
    }
    const connection = half.relay(channel, detail, fd, giveBack);
    standIn.onKilled = (signal) => {
      // The connection stays open meanwhile, since an app that loses it alone is ended too.
      if (witness) witness.confirm(() => connection.closed || quitApp(connection, signal));
      else quitApp(connection, signal);
    };
    connection.onClose(() => standIn.end());
    watchGlobals?.();
  };
  return half;
}
