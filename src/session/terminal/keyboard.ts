// The user's own terminal, for as long as this process has it in raw mode and reads it.
import { isatty } from 'node:tty';
import { sys } from '../../native/sys.ts';
import { atExit } from '../../os/cleanup.ts';

const OFF =
  'ISTRIP INLCR IGNCR ICRNL IUCLC IXON IXANY IXOFF ISIG ICANON ECHO ECHOE ECHOK ECHONL IEXTEN OPOST';
const RAW = { ...Object.fromEntries(OFF.split(' ').map((name) => [name, 0])), IGNPAR: 1, VMIN: 1, VTIME: 0 };

/** A terminal that has hung up is none any more. With `ssh -tt` there may never have been one. */
export const ownModes = (): object | undefined => (isatty(0) ? sys().terminalModes(0) : undefined);
export const ownSize = (): object | undefined => (isatty(0) ? sys().terminalSize(0) : undefined);

function setModes(modes: object | undefined): void {
  if (modes && isatty(0)) sys().setTerminalModes(0, modes);
}

export interface Keyboard {
  /** Returns when the user's shell has continued us. */
  suspend(): void;
  release(): void;
}

export function takeKeyboard(onKeys: (bytes: Buffer) => void, onResize: () => void): Keyboard {
  const before = ownModes();
  // A shell sets its own modes while we are stopped, and it is the one that hears of a new size.
  const resume = (): void => {
    setModes(RAW);
    onResize();
  };
  const suspend = (): void => {
    setModes(before);
    process.off('SIGTSTP', suspend);
    // The shell waits for the whole job, which may include a script that has started us.
    process.kill(0, 'SIGTSTP');
    process.on('SIGTSTP', suspend);
    resume();
  };
  setModes(RAW);
  process.on('SIGWINCH', onResize).on('SIGTSTP', suspend).on('SIGCONT', resume);
  process.stdin
    .on('data', onKeys)
    .on('error', () => {})
    .resume();
  return {
    suspend,
    release: atExit(() => {
      process.off('SIGWINCH', onResize).off('SIGTSTP', suspend).off('SIGCONT', resume);
      process.stdin.off('data', onKeys).pause();
      setModes(before);
    }),
  };
}
