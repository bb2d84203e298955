// What `wlproxy doctor` finds out about another host, by starting a real session there.
import { Desktop } from '../client/desktop.ts';
import { nowMs } from '../flow/clock.ts';
import type { SshArguments } from '../launch/ssh/arguments.ts';
import { startSsh } from '../launch/ssh/run.ts';
import { useUdp } from '../launch/ssh/udp.ts';
import { UDP } from '../link/ways.ts';
import { delay } from '../os/processes.ts';
import { LONGEST_ECHO } from '../session/control-channel.ts';
import type { Session } from '../session/session.ts';
import { DEFAULT_UDP_PORTS, type PortRange, type Settings } from '../session/settings.ts';
import { formatBytes } from '../session/stats.ts';
import { failed, lacking, passed, type Check } from './check.ts';

const ANSWER_MS = 20_000;
const MEASURE_MS = 1500;
const MOST_ECHOES_AT_ONCE = 64;

function answerTo<T>({ link }: Session, ask: (resolve: (value: T) => void) => void): Promise<T> {
  const giveUp = Promise.race([link.ended, delay(ANSWER_MS)]).then((cause) =>
    Promise.reject(cause ?? new Error('the remote half does not answer')),
  );
  return Promise.race([new Promise<T>(ask), giveUp]);
}

async function roundTripMs(session: Session): Promise<number> {
  let least = Infinity;
  for (let round = 0; round < 5; round++) {
    const start = nowMs();
    await answerTo(
      session,
      (resolve) => (session.control.on('echoed', resolve), session.control.send({ type: 'echo', size: 0 })),
    );
    least = Math.min(least, nowMs() - start);
  }
  return least;
}

/** Toward us. Each answer asks for two more, so that a slow link is not buried. */
function bytesPerSecond(session: Session): Promise<number> {
  const { link, control } = session;
  return answerTo(session, (resolve) => {
    let first: { at: number; received: number } | undefined;
    let open = 0;
    const ask = (): void => void (open++, control.send({ type: 'echo', size: LONGEST_ECHO }));
    control.on('echoed', () => {
      first ??= { at: nowMs(), received: link.traffic.received };
      const elapsed = nowMs() - first.at;
      open--;
      for (let more = 0; more < 2 && elapsed < MEASURE_MS && open < MOST_ECHOES_AT_ONCE; more++) ask();
      if (open === 0) resolve((1000 * (link.traffic.received - first.received)) / elapsed);
    });
    ask();
  });
}

function asChecks(given: unknown): Check[] {
  return (Array.isArray(given) ? given.slice(0, 50) : []).map((item: Partial<Check> | null) => ({
    name: String(item?.name),
    status: item?.status === 'ok' || item?.status === 'warn' ? item.status : 'fail',
    detail: String(item?.detail),
    cure: item?.cure && String(item.cure),
  }));
}

async function udpCheck(session: Session, hostName: string, range: PortRange): Promise<Check> {
  // A link without heartbeats would be silent, which looks like a network that has gone.
  const pings = setInterval(() => session.link.ping(), 250);
  const why = await answerTo<string | undefined>(
    session,
    (resolve) => void useUdp(session, hostName, range, true).then(resolve),
  ).finally(() => clearInterval(pings));
  const ports = range.from === range.to ? `port ${range.from}` : `ports ${range.from} to ${range.to}`;
  const cure = session.link.capabilities.has(UDP)
    ? `let UDP through to ${ports} of ${hostName}, or name an open port with --udp=PORT`
    : 'update it, as --install does';
  return why
    ? lacking('UDP', `${why}, so --udp stays on ssh`, cure)
    : passed('UDP', `gets through to ${ports}`);
}

export async function remoteChecks(settings: Settings, words: SshArguments): Promise<Check[]> {
  const checks: Check[] = [];
  try {
    const quiet: SshArguments = {
      ...words,
      options: ['-o', 'RemoteCommand=none', ...words.options, '-n'],
      flags: [['o', 'RemoteCommand=none'], ...words.flags, ['n', '']],
      command: ['exec sleep 120'],
    };
    const { session, forwarded, hostName, finish } = await startSsh(
      settings,
      quiet,
      Desktop.withoutCompositor(settings),
    );
    checks.push(
      passed('ssh', 'a session starts'),
      forwarded
        ? passed('forwarding', 'sshd forwards sockets')
        : lacking(
            'forwarding',
            "sshd forwards no usable socket, so the link goes over ssh's stdio",
            'nothing is needed; to save a login, set AllowStreamLocalForwarding yes in sshd_config',
          ),
    );
    const described = await answerTo<{ checks: unknown }>(
      session,
      (resolve) => (session.control.on('description', resolve), session.control.send({ type: 'describe' })),
    );
    checks.push(
      ...asChecks(described.checks),
      passed('round trip', `${(await roundTripMs(session)).toFixed(1)} ms`),
    );
    const rate = await bytesPerSecond(session);
    checks.push(passed('bandwidth', `${formatBytes(rate)}/s (${(rate / 125_000).toFixed(0)} Mbit/s)`));
    checks.push(await udpCheck(session, hostName, settings.udp ?? DEFAULT_UDP_PORTS));
    session.control.send({ type: 'signal', name: 'SIGTERM' });
    await finish();
  } catch (error) {
    checks.push(
      failed(checks.length > 0 ? 'link' : 'ssh', error, `check that "ssh ${words.destination} true" works`),
    );
  }
  return checks;
}
