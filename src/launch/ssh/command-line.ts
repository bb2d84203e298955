// The ssh commands of one run, each made from the user's own.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { atExit } from '../../os/cleanup.ts';
import type { Settings } from '../../session/settings.ts';
import { startStdioTransport, type TransportProcess, type RunScript } from '../transport-process.ts';
import type { SshArguments } from './arguments.ts';
import type { SshConfig } from './config.ts';
import { restoreForwards } from './forwards.ts';
import { loginShellLine } from './login-shell.ts';

/** These flags would take away the stdin that carries the link. */
const NO_STDIN = 'nf';
/** A master connection may be the very one that has died. */
const MULTIPLEXING = 'MS';
/** An attempt to reconnect must not hang on a network that has gone again. */
const IMPATIENT = ['ConnectTimeout=10', 'ServerAliveInterval=3', 'ServerAliveCountMax=3'];

const asOptions = (settings: readonly string[]): string[] => settings.flatMap((setting) => ['-o', setting]);

export class Ssh {
  private mainLines = 0;
  private reconnects = 0;

  constructor(
    private readonly settings: Settings,
    private readonly words: SshArguments,
    private readonly folder: string,
    readonly config: SshConfig,
  ) {}

  /** Of two values for a name ssh takes the first, and of two flags the last. */
  line(script: string, first: readonly string[], last: readonly string[], without: string = ''): string[] {
    const { words, config, settings } = this;
    const kept = words.flags.filter(([letter]) => !without.includes(letter));
    const options =
      kept.length === words.flags.length
        ? words.options
        : kept.flatMap(([letter, value]) => [`-${letter}`, value].filter(Boolean));
    return [
      settings.sshBin,
      ...config.overrides,
      ...first,
      ...options,
      ...config.options,
      ...last,
      '--',
      words.destination,
      loginShellLine(script, config.command !== ''),
    ];
  }

  /** The ssh that has our stdio and runs the command. We go to the background ourselves, so -f is left out. */
  mainLine(script: string, last: readonly string[]): string[] {
    const { forwardOptions, stdioFlags } = this.config;
    const first = [...forwardOptions, ...(this.mainLines++ > 0 ? this.noLocalCommand : [])];
    return this.line(script, first, [...stdioFlags, ...last], 'f');
  }

  /** However many logins a run takes, LocalCommand runs once. */
  private get noLocalCommand(): string[] {
    return this.config.hasLocalCommand ? asOptions(['PermitLocalCommand=no']) : [];
  }

  /** Only the session that runs the command gets the user's forwards. `quiet` is an attempt to reconnect. */
  runner(isMain: boolean): RunScript {
    const first = [...this.noLocalCommand, ...(isMain ? [] : ['-o', 'ClearAllForwardings=yes'])];
    return (script, marker, onTransport, quiet) =>
      startStdioTransport(
        this.line(
          script,
          quiet ? [...first, ...this.freshConnection()] : first,
          ['-T', '-e', 'none'],
          NO_STDIN + (quiet ? MULTIPLEXING : ''),
        ),
        marker,
        onTransport,
        { quiet },
      );
  }

  /** `child` is the latest attempt to reconnect, and has succeeded. */
  restoreForwards(child: TransportProcess): void {
    if (!this.config.hasForwards) return;
    const request = this.line('', [], ['-S', this.ownMaster, '-O', 'forward'], NO_STDIN + MULTIPLEXING).slice(
      0,
      -1,
    );
    const { warn } = this.settings.log;
    restoreForwards(request, child, warn).catch((error: Error) => warn(error.message));
  }

  private get ownMaster(): string {
    return join(this.folder, `master-${this.reconnects}`);
  }

  private freshConnection(): string[] {
    this.reconnects++;
    const master = this.config.hasForwards ? ['-M', '-S', this.ownMaster] : ['-S', 'none'];
    return [...master, ...asOptions(['ControlPersist=no', ...IMPATIENT])];
  }

  /** A master connection would keep the forward for as long as it lives. */
  cancelAtExit(spec: string): void {
    const { controlPath } = this.config;
    if (!controlPath) return;
    const args = ['-F', 'none', '-S', controlPath, '-O', 'cancel', '-R', spec, '--', this.words.destination];
    atExit(() => spawnSync(this.settings.sshBin, args, { stdio: 'ignore', timeout: 2000 }));
  }
}
