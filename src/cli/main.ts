import { whyUnavailable } from '../native/load.ts';
import { isIgnored } from '../native/signals.ts';
import { sys } from '../native/sys.ts';
import { prepareExit } from '../os/cleanup.ts';
import { COMMANDS } from './commands/index.ts';
import { current } from './log.ts';
import { PUBLIC_MODES } from './modes.ts';
import { lastOf } from './options.ts';
import { print } from './output.ts';
import { parseCommandLine } from './parse.ts';

async function run(args: readonly string[]): Promise<number> {
  const { mode, given, words } = parseCommandLine(args);
  if (lastOf(given, 'help')) {
    print(await (await import('./help.ts')).helpText());
  } else if (lastOf(given, 'version')) {
    const { features, version } = await import('../native/features.ts');
    const { requireVideo } = await import('../doctor/video-checks.ts');
    print(
      [
        `wlproxy ${version}`,
        ...Object.entries(features(requireVideo)).map(([name, state]) => `  ${name}: ${state}`),
      ].join('\n'),
    );
  } else if (mode) {
    return (await COMMANDS[mode]()).run({ given, words });
  } else {
    throw new Error(
      `give a mode (${PUBLIC_MODES.join(', ')}), as in "wlproxy ssh user@host foot"; see wlproxy --help`,
    );
  }
  return 0;
}

async function fail(error: unknown): Promise<number> {
  current.log.error((error as Error).message);
  current.log.debug((error as Error).stack ?? '');
  return 1;
}

async function exit(status: number): Promise<void> {
  await current.log.flush();
  process.exit(status);
}

/** For the modes that catch no signals, and for the others until they do. */
function resetSignals(): void {
  const nothing = (): void => {};
  if (isIgnored('SIGHUP')) process.on('SIGHUP', nothing);
  // Node's own handlers would put back old terminal modes. Removing a listener leaves the system's default.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, nothing).off(signal, nothing);
}

export function main(args: readonly string[]): void {
  prepareExit();
  resetSignals();
  process.on('uncaughtException', (error) => void fail(error).then(exit));
  // Small heaps are swept often, which frees the buffers of past frames. Setting this takes 5 ms, so it
  // waits.
  setTimeout(
    () =>
      void import('node:v8').then((v8) => {
        v8.setFlagsFromString('--semi-space-growth-factor=1');
        if (!whyUnavailable(sys)) sys().unmapStartUp();
      }),
    150,
  );
  void run(args).catch(fail).then(exit);
}
