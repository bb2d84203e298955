import { isatty } from 'node:tty';
import { Desktop } from '../../client/desktop.ts';
import type { Holder } from '../../launch/shared/holder.ts';
import {
  hasFlag,
  hostNames,
  scanSshArguments,
  splitSshArguments,
  type SshArguments,
} from '../../launch/ssh/arguments.ts';
import { readSshConfig, type SshConfig } from '../../launch/ssh/config.ts';
import { laterInLoginShell } from '../../launch/ssh/login-shell.ts';
import { startSsh } from '../../launch/ssh/run.ts';
import {
  inBackground,
  releaseForeground,
  runInBackground,
  runPlainSsh,
} from '../../launch/ssh/stand-aside.ts';
import type { Settings } from '../../session/settings.ts';
import { canUsePtys } from '../../session/terminal/pty.ts';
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
  const forks = config.forks && !inBackground && (isatty(0) || !hasFlag(split, 'f'));
  // An inherited socket leads to a compositor that no other command can be known to share.
  if (!settings.session || !config.login || process.env.WAYLAND_SOCKET || !canUsePtys())
    return forks ? runInBackground() : runLink(settings, split, config);

  const { holderStart, meetingPlace } = await import('../../launch/shared/meeting.ts');
  const place = meetingPlace(settings, config.login.identity);
  const needs = [
    ...config.login.extras,
    ...(['audio', 'microphone'] as const).filter((name) => settings[name]),
    ...settings.desktop,
  ];
  if (holderStart) {
    const holder = new (await import('../../launch/shared/holder.ts')).Holder(
      settings,
      place,
      needs,
      holderStart,
    );
    return holder.claimPlace() ? runLink(settings, split, config, holder) : 0;
  }
  if (forks) return runInBackground();
  const command = config.command ? laterInLoginShell(config.command) : [];
  const onAdmitted = (): void => void (inBackground && releaseForeground());
  return (await import('../../launch/shared/guest.ts')).runGuest(settings, {
    place,
    needs,
    command,
    onAdmitted,
  });
}

/** Runs the display half in this process. */
async function runLink(
  settings: Settings,
  words: SshArguments,
  config: SshConfig,
  holder?: Holder,
): Promise<number> {
  const desktop = await Desktop.open(settings);
  holder?.watch(desktop);
  const { finish, session, launcher, hostName } = await startSsh(settings, words, desktop, config);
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
  return holder ? holder.serve(launcher, session, finish()) : finish();
}
