import { isatty } from 'node:tty';
import { Desktop } from '../../client/desktop.ts';
import { hasFlag, hostNames, scanSshArguments, splitSshArguments } from '../../launch/ssh/arguments.ts';
import { readSshConfig } from '../../launch/ssh/config.ts';
import { startSsh } from '../../launch/ssh/run.ts';
import {
  inBackground,
  releaseForeground,
  runInBackground,
  runPlainSsh,
} from '../../launch/ssh/stand-aside.ts';
import type { Invocation } from '../modes.ts';
import { loadSettings } from '../settings.ts';

/** With any of these flags, ssh runs no command. */
const NO_COMMAND = 'GNOQsVW';

/** TCP is the limit from this much on. */
const TELLING = { loss: 0.002, stalls: 6 };

export async function run({ given, words }: Invocation): Promise<number> {
  const scanned = scanSshArguments(words);
  const settings = await loadSettings(
    'client',
    given,
    scanned.destination ? hostNames(scanned.destination) : [],
  );
  if (hasFlag(scanned, NO_COMMAND)) return runPlainSsh(settings.sshBin, words);
  const split = splitSshArguments(words);
  const config = readSshConfig(settings, split);
  if (!config.runsCommand) return runPlainSsh(settings.sshBin, words);
  // Without a terminal, -f only takes stdin away, since scripts rely on getting the command's status.
  if (config.forks && !inBackground && (isatty(0) || !hasFlag(split, 'f'))) return runInBackground();
  const { finish, session, launcher, hostName } = await startSsh(
    settings,
    split,
    await Desktop.open(settings),
    config,
  );
  const { udp } = settings;
  if (udp) {
    void import('../../launch/ssh/udp.ts')
      .then(({ useUdp }) => useUdp(session, hostName, udp))
      .then((why) => why && session.half.warnOnce(`no UDP, so the link is on ssh: ${why}`));
  } else {
    launcher.desktop.onPath = ({ loss, stalls }) => {
      if (loss >= TELLING.loss && stalls >= TELLING.stalls)
        session.half.warnOnce('the network loses packets, and ssh stalls at each; --udp would ride that out');
    };
  }
  if (inBackground) releaseForeground();
  return finish();
}
