// What a launcher does: it runs `wlproxy ssh` for a user who has no terminal to answer on, or to read errors in.
import { endStartup } from '../../client/compositor-queries.ts';
import { findCompositor } from '../../client/compositor.ts';
import { connectDesktopBus } from '../../desktop/bus/bus.ts';
import { markedId, markedName } from '../../desktop/identity/names.ts';
import { launchersOf } from '../../desktop/identity/store.ts';
import { leaveToken } from '../../desktop/identity/tokens.ts';
import { statusOfSignal } from '../../native/signals.ts';
import { packageName } from '../../os/packages.ts';
import { withNodeSettingsAside } from '../../os/node-settings.ts';
import { delay, findOnPath, start, type Running } from '../../os/processes.ts';
import type { Settings } from '../../session/settings.ts';
import { commandToStart, FAILED } from './remote-command.ts';

/** ssh itself knows only one of these. */
const ASKPASS = [
  'ssh-askpass',
  'ksshaskpass',
  'lxqt-openssh-askpass',
  '/usr/libexec/openssh/gnome-ssh-askpass',
  '/usr/lib/openssh/gnome-ssh-askpass',
  '/usr/libexec/seahorse/ssh-askpass',
  '/usr/lib/seahorse/ssh-askpass',
  '/usr/lib/ssh/ssh-askpass',
];
const NEEDS_ANSWER = /Permission denied \(|Host key verification failed/;
const noAskpass = (): string =>
  `ssh has no way to ask you; install ${packageName('sshAskpass')}, or set SSH_ASKPASS`;
/** The user has ended the app so, as with Force Quit or a logout. */
const ENDED_BY_USER = (['SIGHUP', 'SIGINT', 'SIGKILL', 'SIGTERM'] as const).map(statusOfSignal);
const [LAST_LINES, LAST_CHARACTERS] = [3, 600];
const LAST_WORDS_MS = 200;

export interface Errand {
  host: string;
  /** That of the entry on the host. */
  id: string;
  /** The arguments of `wlproxy ssh`, up to the command. */
  args: readonly string[];
}

async function notify({ host, id }: Errand, text: string, { log }: Settings): Promise<void> {
  const name = (await launchersOf(host)).find((app) => app.id === id)?.name ?? id;
  const body = text.replace(/[&<>]/g, (mark) => ({ '&': '&amp;', '<': '&lt;', '>': '&gt;' })[mark] as string);
  const bus = await connectDesktopBus(log);
  await bus.invoke({
    destination: 'org.freedesktop.Notifications',
    path: '/org/freedesktop/Notifications',
    interface: 'org.freedesktop.Notifications',
    member: 'Notify',
    signature: 'susssasa{sv}i',
    body: ['wlproxy', 0, 'dialog-error', `${markedName(host, name)} has failed`, body, [], {}, -1],
  });
}

/** Resolves as soon as the app has failed or the run has ended, with the last of its stderr. */
function outcomeOf({ child, status }: Running): Promise<{ status: number; said: string }> {
  const stderr = child.stderr as NonNullable<typeof child.stderr>;
  const closed = new Promise((resolve) => stderr.on('close', resolve));
  let said = '';
  process.stderr.on('error', () => {});
  return new Promise((resolve) => {
    stderr.setEncoding('utf8').on('data', (text: string) => {
      process.stderr.write(text);
      const all = said + text;
      const failure = new RegExp(`${FAILED}(\\d+)\n`).exec(all);
      said = all.slice(0, failure?.index).slice(-LAST_CHARACTERS);
      if (failure) resolve({ status: Number(failure[1]), said });
    });
    void status.then(async (last) => {
      await Promise.race([closed, delay(LAST_WORDS_MS)]);
      resolve({ status: last, said });
    });
  });
}

/** Resolves with the status of the run. */
export async function startApp(errand: Errand, settings: Settings): Promise<number> {
  const { XDG_ACTIVATION_TOKEN, DESKTOP_STARTUP_ID, ...env } = process.env;
  const token = [XDG_ACTIVATION_TOKEN, DESKTOP_STARTUP_ID].find((text) => text && /^\P{Cc}+$/u.test(text));
  if (token) leaveToken(markedId(errand.host, errand.id), token);
  const askpass = env.SSH_ASKPASS || ASKPASS.map(findOnPath).find(Boolean);
  if (askpass) Object.assign(env, { SSH_ASKPASS: askpass, SSH_ASKPASS_REQUIRE: 'force' });
  const command = commandToStart(errand.id, token, settings);
  const running = await start([process.execPath, '--', process.argv[1], ...errand.args, command], {
    env: withNodeSettingsAside(env),
    // A desktop that was started from a console still has that as its terminal.
    detached: true,
    stdio: ['ignore', 'inherit', 'pipe'],
  });
  for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM'] as const)
    process.on(signal, () => running.child.kill(signal));
  const { status, said } = await outcomeOf(running);
  if (status !== 0 && !ENDED_BY_USER.includes(status)) {
    const lines = said.split('\n').map((line) => line.replace(/^wlproxy: |\p{Cc}/gu, ''));
    const reasons = lines.filter(Boolean).slice(-LAST_LINES);
    if (!askpass && NEEDS_ANSWER.test(said)) reasons.push(noAskpass());
    await notify(errand, reasons.join('\n') || `It has ended with status ${status}.`, settings).catch(
      (error: Error) => settings.log.debug(`no notification: ${error.message}`),
    );
  }
  try {
    if (token) await endStartup(findCompositor()(), settings.protocols, token);
  } catch {
    // The cursor has gone with the compositor.
  }
  return running.status;
}
