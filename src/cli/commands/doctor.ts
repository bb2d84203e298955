// `wlproxy doctor [destination]`: whether the main job can run, and the cure for what is amiss.
import { existsSync } from 'node:fs';
import { failed, lacking, passed, type Check } from '../../doctor/check.ts';
import { desktopChecks } from '../../doctor/desktop-checks.ts';
import { compositorChecks, hostChecks } from '../../doctor/local-checks.ts';
import { remoteChecks } from '../../doctor/remote-checks.ts';
import { outputChecks } from '../../doctor/sound-checks.ts';
import { hostNames, splitSshArguments } from '../../launch/ssh/arguments.ts';
import { packageName } from '../../os/packages.ts';
import { isOnPath } from '../../os/processes.ts';
import { configPath, readConfig } from '../config.ts';
import { expectWords, type Invocation } from '../modes.ts';
import { give, lastOf } from '../options.ts';
import { print, table, toJson } from '../output.ts';
import { loadSettings } from '../settings.ts';

function configCheck(): Check {
  try {
    readConfig([]);
    return passed('config', existsSync(configPath()) ? configPath() : `none at ${configPath()}`);
  } catch (error) {
    return failed('config', error, 'correct that line, or remove it');
  }
}

function show(host: string, checks: readonly Check[]): void {
  const rows = checks.flatMap(({ name, status, detail, cure }) => [
    [`  ${status}`, name, detail],
    ...(cure ? [['', '', `cure: ${cure}`]] : []),
  ]);
  print(`${host}\n${table(rows)}\n`);
}

export async function run({ given, words }: Invocation): Promise<number> {
  // This one is ours even after a `--`.
  const json = lastOf(given, 'json') || words.includes('--json');
  const theirs = words.filter((word) => word !== '--json');
  const ssh = theirs.length > 0 ? splitSshArguments(theirs) : undefined;
  expectWords('doctor', ssh?.command ?? [], 0);
  const config = configCheck();
  // A launched half reads no config file.
  const flags = config.status === 'ok' ? given : [...given, give('launched', 'yes')];
  const unnamed = flags.filter(({ name }) => name !== 'session');
  const settings = await loadSettings('doctor', unnamed, ssh && hostNames(ssh.destination));
  const local = [
    ...hostChecks(settings),
    config,
    ...(await compositorChecks(settings)),
    ...(await outputChecks()),
    ...(await desktopChecks(settings.log)),
    isOnPath(settings.sshBin)
      ? passed('ssh', settings.sshBin)
      : lacking(
          'ssh',
          `${settings.sshBin} is not installed`,
          `install ${packageName('sshClient')}, or use --ssh-bin`,
        ),
  ];
  if (!json) show('This host', local);
  const remote = ssh && (await remoteChecks(settings, ssh));
  if (remote && !json) show(ssh.destination, remote);
  const ok = [...local, ...(remote ?? [])].every(({ status }) => status !== 'fail');
  print(
    json
      ? toJson({ ok, local, remote: remote ?? null }, 2)
      : ok
        ? 'wlproxy can run.'
        : 'wlproxy cannot run until what has failed is cured.',
  );
  return ok ? 0 : 1;
}
