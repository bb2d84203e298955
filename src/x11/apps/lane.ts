// One of the window manager's connections to the app half. Each X app has one for its windows.
import { OwnClient } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';

export class Lane extends OwnClient {
  /** For each of the switchboard's objects that exists here, what it is here. */
  readonly twins = new Map<WlObject, WlObject>();
  /** Its globals have been listed. */
  isReady = false;
  isClosed = false;
  /** The desktop asks whether the app is alive. */
  onPing = (pong: () => void): void => pong();
  private readonly trips = new Set<() => void>();

  /** Like `sync`, but it also calls back if the lane closes. */
  trip(done: () => void): void {
    const once = (): void => void (this.trips.delete(once) && done());
    this.trips.add(once);
    this.sync(once);
  }

  override close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    super.close();
    for (const done of this.trips) done();
  }
}
