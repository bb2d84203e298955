// The app half as a process: it dials the link, runs the command, and lives until the command has
// ended and its last connection has closed.
import { closeSync } from 'node:fs';
import { MICROPHONE } from '../audio/capability.ts';
import { DesktopServices } from '../desktop/app-half.ts';
import { nowMs } from '../flow/clock.ts';
import type { Link } from '../link/link.ts';
import { fdTransport } from '../link/transport.ts';
import { catchSignals, ENDING_SIGNALS, statusOfSignal } from '../native/signals.ts';
import { endFamily } from '../os/processes.ts';
import type { Address } from '../os/sockets.ts';
import { startAppHalf } from '../relay/app-half.ts';
import { Purpose } from '../relay/core/half.ts';
import { appGpu } from '../relay/pictures/gpu/device.ts';
import { ControlChannel } from '../session/control-channel.ts';
import { serveCtl } from '../session/ctl-socket.ts';
import { WANTED_X11 } from '../session/seamless.ts';
import { Sessions } from '../session/session.ts';
import type { Settings } from '../session/settings.ts';
import { carryTerminal } from '../session/terminal/app-side.ts';
import { openAppDisplay } from './app-display.ts';
import { hasBus, provideBus } from './bus.ts';
import { startCommand } from './command.ts';
import { answerControlMessages, type Describe } from './control-messages.ts';
import { readControlPipe } from './control-pipe.ts';
import { wantsDesktop } from './desktop.ts';
import { greet, NO_FORWARDING_STATUS, reach, serverAddress, type Launch } from './dial.ts';
import { hasDesktop, hintAtTakeover, hintAtX11, isWatched, wordsOf } from './hints.ts';
import { Lingering } from './lingering.ts';
import { keepAgent, takeLogin } from './login.ts';
import { Redialer } from './redial.ts';
import { tellingLacks } from './seamless.ts';
import { Services } from './services.ts';
import { relaySignals } from './signals.ts';
import { SnapBus } from './snaps.ts';
import { sendSound, startSound, wantsSound } from './sound.ts';
import { offerUdp } from './udp.ts';
import { provideX11 } from './x11.ts';

/** Resolves with the exit status. */
export async function runServer(
  settings: Settings,
  command: readonly string[],
  launch: Launch,
  describe: Describe,
): Promise<number> {
  catchSignals((signal) => ENDING_SIGNALS.includes(signal) && process.exit(statusOfSignal(signal)));
  const address = serverAddress(settings);
  const fds = await reach(address, settings, launch);
  if (!fds) return NO_FORWARDING_STATUS;
  const link = await greet(fdTransport(fds[0], fds[1]), address, settings);
  let status = 1;
  const control = new ControlChannel();
  control.connect(link.open(Purpose.session));
  offerUdp(link, control, { byLauncher: launch.byLauncher, env: process.env });
  try {
    status = await serve(link, control, address, settings, command, launch, describe);
    return status;
  } catch (error) {
    if (!launch.byLauncher) throw error;
    // The other half says why, unless it is what has gone.
    link.abort((error as Error).message);
    await link.ended;
    return status;
  } finally {
    control.send({ type: 'exit', status });
    // The user may have paused the terminal that the command's last output is going to.
    await link.close(launch.marker !== undefined);
  }
}

async function serve(
  link: Link,
  control: ControlChannel,
  address: Address,
  settings: Settings,
  command: readonly string[],
  launch: Launch,
  describe: Describe,
): Promise<number> {
  const half = startAppHalf(link, settings);
  const { log } = settings;
  const asked = !launch.byLauncher;
  const desktop = wantsDesktop(link, asked && settings.desktop.length > 0, log)
    ? new DesktopServices()
    : undefined;
  desktop?.attach(half);
  settings.x11 ||= link.capabilities.has(WANTED_X11) && !settings.xwls && !settings.oneshot;
  const sessions = new Sessions(log);
  const session = sessions.add(half, control, launch.byLauncher);
  const redialer = new Redialer(link, address, settings);
  const hangUp = takeLogin();
  sessions.on(session, 'link-lost', () => (hangUp?.(), redialer.retrySoon()));
  link.ways.onDeadStream = hangUp;
  if (settings.control) readControlPipe(settings.control, (socket) => redialer.moveTo(socket));
  answerControlMessages(session, settings, describe);
  control.on('signal', ({ name }) => link.abort(`${String(name)} came before the command had started`));
  const prefix = new Promise((resolve) => control.on('titlePrefix', ({ text }) => resolve(text)));
  const terminal = await carryTerminal(link, control);

  const gpu = appGpu(half);
  const display = openAppDisplay(settings, gpu !== undefined);
  const { env, listener } = display;
  if (launch.byLauncher && settings.reconnectSeconds !== undefined && 'path' in address)
    keepAgent(env, address.path);
  const services = new Services(log);
  const lingering = new Lingering(half, display, services);
  const sound = await tellingLacks({ link, control }, asked && settings.seamless, log, async () => {
    const started = wantsSound(link, asked && settings.audio, log)
      ? await startSound(log, link.capabilities.has(MICROPHONE))
      : undefined;
    started?.divert(env);
    if (started) await sendSound(started, sessions, session);
    await provideX11(services, display, settings, gpu);
    void prefix.then((text) => typeof text === 'string' && services.x11?.setTitlePrefix(text));
    await provideBus(services, env, settings, desktop !== undefined);
    if (!desktop && settings.privateBus) await new SnapBus(log).passManager(services.bus?.address);
    if (!services.bus && hasBus(env) && hasDesktop(env))
      await (
        await import('./dialogs/own-dialogs.ts')
      )
        .useOwnDialogs(wordsOf(command), env, log)
        .catch((error: Error) => log.info(`file dialogs may open on this host's desktop: ${error.message}`));
    if (desktop) desktop.onXSettings = (look) => services.x11?.setLook(look);
    await desktop?.start(link.capabilities, { log, env }, services.bus);
    desktop?.divert(env);
    return started;
  });
  const carried = !terminal && (launch.carryStdio || launch.marker !== undefined);
  const stdio = carried ? (await import('../session/carried-stdio.ts')).carryStdio(link) : undefined;
  const running = await startCommand(command, env, half, settings, stdio?.fds, terminal);
  for (const fd of stdio?.fds ?? []) closeSync(fd);

  const signals = relaySignals(session, running, launch.byLauncher);
  serveCtl('server', sessions, settings, signals.endCommand);

  const began = nowMs();
  const finished = running.status.then(async (status) => {
    const tell = terminal?.tell ?? ((line: string) => isWatched() && settings.log.warn(line));
    await lingering.wait(tell, launch.byLauncher && !carried && !terminal);
    if (status === 0 && command.length > 0 && half.tally.frames === 0)
      await hintAtTakeover(command, env, nowMs() - began, settings);
    else if (status !== 0 && half.tally.frames === 0) await hintAtX11(command, env, status, settings);
  });
  await Promise.race([finished, signals.toldToEnd, link.ended]);
  listener?.close();
  services.x11?.close();
  signals.leave();
  terminal?.pty.close();
  if (link.live) {
    await sound?.drain();
    await Promise.race([stdio?.drain(), signals.lastOutputDue]);
    return running.status;
  }
  const cause = await link.ended;
  await endFamily(running);
  throw cause ?? new Error('the client has ended the session');
}
