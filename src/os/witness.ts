// Tells Force Quit from a logout, a shutdown or pkill. Both kill stand-ins, with the same signals, and a SIGKILL does
// not say who has sent it. But Force Quit aims at one pid, and the others at every process of a name, a user or a
// scope. So the stand-ins have a twin that no compositor knows of: whatever reaches it was not meant for one app.
import { readFileSync } from 'node:fs';
import type { Log } from './log.ts';
import { StandIn } from './stand-in.ts';

/** How long it may take to signal all processes, one after another, on a busy host. */
const SWEEP_MS = 1500;

/** A process that is stopped, or has not had its turn, still lives after a fatal signal. */
function isUntouched(pid: number): boolean {
  try {
    return !/^(State:\s+[ZX]|(SigPnd|ShdPnd):\s+0*[1-9a-f])/m.test(
      readFileSync(`/proc/${pid}/status`, 'latin1'),
    );
  } catch {
    // Without /proc, only its death tells.
    return true;
  }
}

export class Witness {
  private readonly twin: StandIn;

  /** `onSweep` is called, perhaps more than once, when a signal has reached the twin. */
  constructor(
    log: Pick<Log, 'debug'>,
    private readonly onSweep: () => void,
  ) {
    this.twin = new StandIn(log);
    this.twin.onKilled = onSweep;
  }

  /** Call this before a stand-in is started. */
  start(): void {
    if (this.twin.pid === undefined) this.twin.startUnconnected();
  }

  /** A stand-in has died. Calls back once it is clear that the signal was meant for that one alone. */
  confirm(onAlone: () => void): void {
    setTimeout(() => {
      const { pid } = this.twin;
      if (pid !== undefined && isUntouched(pid)) onAlone();
      else this.onSweep();
    }, SWEEP_MS).unref();
  }

  end(): void {
    this.twin.end();
  }
}
