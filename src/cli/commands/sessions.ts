// `wlproxy sessions`: lists the named sessions of this host or another, prints one's output, or ends one.
import { hostNames, splitSshArguments } from '../../launch/ssh/arguments.ts';
import { askRemote } from '../../launch/ssh/ask.ts';
import { endSession, latestOutput, listSessions } from '../../server/named/ask.ts';
import type { Description } from '../../server/named/messages.ts';
import { current } from '../log.ts';
import { expectWords, type Invocation } from '../modes.ts';
import { lastOf } from '../options.ts';
import { print, table, toJson, writeAll } from '../output.ts';
import { loadSettings } from '../settings.ts';

/** The list is JSON, and the output is as it came. */
async function answerHere(end: string | undefined, log: string | undefined): Promise<Buffer> {
  if (log) return latestOutput(log);
  if (end) return endSession(end).then(() => Buffer.alloc(0));
  return Buffer.from(toJson({ sessions: await listSessions(current.log.warn) }));
}

function localTime(text: string): string {
  const time = new Date(text);
  const shifted = new Date(time.getTime() - 60_000 * time.getTimezoneOffset());
  return shifted.toISOString().slice(0, 16).replace('T', ' ');
}

const rowOf = ({ name, attached, desktop, since, apps }: Description): string[] => [
  String(name),
  attached ? `attached${desktop ? ` to ${desktop}` : ''}` : 'detached',
  localTime(since),
  apps.map((app) => app.name).join(', '),
];

function formatList(answer: Buffer, json: boolean): string {
  try {
    const { sessions } = JSON.parse(answer.toString()) as { sessions: Description[] };
    const rows = sessions.map(rowOf);
    if (json) return toJson({ sessions }, 2);
    return rows.length > 0 ? table([['NAME', 'STATE', 'SINCE', 'APPS'], ...rows]) : 'no sessions';
  } catch {
    throw new Error('the answer is no list of sessions; check the wlproxy of that host');
  }
}

export async function run({ given, words }: Invocation): Promise<number> {
  const [end, log, marker] = [lastOf(given, 'end'), lastOf(given, 'log'), lastOf(given, 'marker')];
  const json = lastOf(given, 'json') ?? false;
  if (end && log) throw new Error('give --end or --log, and not both');
  let answer: Buffer;
  if (words.length > 0) {
    const ssh = splitSshArguments(words);
    expectWords('sessions', ssh.command, 0);
    const settings = await loadSettings('sessions', given, hostNames(ssh.destination));
    answer = await askRemote(settings, ssh, [
      'sessions',
      ...(end ? [`--end=${end}`] : log ? [`--log=${log}`] : []),
    ]);
  } else answer = await answerHere(end, log);

  if (marker) writeAll(1, Buffer.concat([Buffer.from(`${marker}\n`), answer]));
  else if (!end && !log) print(formatList(answer, json));
  else if (json) print(toJson(log ? { output: answer.toString() } : { ok: true }));
  else writeAll(1, answer);
  return 0;
}
