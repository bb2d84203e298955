// Passes signals on to the command: those that the server gets, and those that the display half reports.
import { nowMs } from '../flow/clock.ts';
import { catchSignals, ENDING_SIGNALS, RELAYED_SIGNALS } from '../native/signals.ts';
import { delay, endFamily, signalFamily, type Running } from '../os/processes.ts';
import type { Session } from '../session/session.ts';

const SAME_KEY_MS = 1000;
const LAST_OUTPUT_MS = 1000;

export interface SignalRelay {
  /** Resolves when the command has ended at the user's wish, so that its other connections are not waited for. */
  readonly toldToEnd: Promise<void>;
  /** Resolves a little later. Output that is still coming by then is not the command's. */
  readonly lastOutputDue: Promise<void>;
  /** Ends the command and all that it has started. */
  endCommand(): void;
  /** The server is only delivering its last bytes now, and a signal cuts that short. */
  leave(): void;
}

export function relaySignals({ link, control }: Session, running: Running, byLauncher: boolean): SignalRelay {
  let onTold = (): void => {};
  const toldToEnd = new Promise<void>((resolve) => (onTold = resolve));
  const pass = (signal: NodeJS.Signals, send: () => void): void => {
    send();
    // An app may take Ctrl-C for its own purposes, so what counts is a signal that it did not outlive.
    if (ENDING_SIGNALS.includes(signal))
      void Promise.race([running.status.then(() => true), delay(2000)]).then((ended) => ended && onTold());
  };
  let leaving = false;
  let keyboardAt = -Infinity;
  catchSignals((signal, fromKeyboard) => {
    // That is the transport going, which the command is to outlive.
    if (signal === 'SIGHUP' && byLauncher && link.terms.patienceSeconds > 0) return;
    if (fromKeyboard) keyboardAt = nowMs();
    if (leaving && ENDING_SIGNALS.includes(signal)) link.abort(`the server got ${signal}`);
    else pass(signal, () => fromKeyboard || running.child.kill(signal));
  });
  // A link that is down would be waited for, to carry the last output.
  void toldToEnd.then(() => setImmediate(() => link.down && link.abort('the server was stopped')));
  control.on('signal', async ({ name, fromKeyboard }) => {
    // Through a transport on the same host, we may be on the very terminal that the key was pressed on.
    if (fromKeyboard) await delay(10);
    if (fromKeyboard && nowMs() - keyboardAt < SAME_KEY_MS) return;
    const signal = RELAYED_SIGNALS.find((known) => known === name);
    if (signal)
      pass(signal, () =>
        ENDING_SIGNALS.includes(signal) ? signalFamily(running, signal) : running.child.kill(signal),
      );
  });
  return {
    toldToEnd,
    lastOutputDue: toldToEnd.then(() => delay(LAST_OUTPUT_MS)),
    endCommand: () => void endFamily(running).then(onTold),
    leave: () => void (leaving = true),
  };
}
