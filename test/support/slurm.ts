// A real SLURM cluster of one node, with all its files in one folder.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { hostname, userInfo } from 'node:os';
import { join } from 'node:path';
import { folder, launch, needs, run, until } from './processes.ts';
import { freePort } from './sshd.ts';

export function needsSlurm(...programs) {
  const { skip } = needs('srun', '/usr/sbin/slurmctld', '/usr/sbin/slurmd', '/usr/sbin/munged', ...programs);
  return { skip: skip || (process.getuid() !== 0 && 'needs root') };
}

/** Resolves with the path of its config file, which SLURM_CONF must name. */
export async function startSlurm(t) {
  const base = folder(t);
  const env = { SLURM_CONF: join(base, 'slurm.conf') };
  // Its daemons run as root, so only those who have this test's key may ask them for anything.
  const [munge, key] = ['munge', 'key'].map((name) => join(base, name));
  fs.writeFileSync(key, randomBytes(64), { mode: 0o600 });
  const files = ['pid', 'seed'].map((name) => `--${name}-file=${munge}.${name}`);
  launch(t, [
    '/usr/sbin/munged',
    '--foreground',
    '--force',
    `--socket=${munge}`,
    `--key-file=${key}`,
    ...files,
  ]);
  await until('munged', () => fs.existsSync(munge));
  const lines = [
    `ClusterName=test\nSlurmctldHost=${hostname().split('.')[0]}(127.0.0.1)`,
    `SlurmUser=${userInfo().username}\nSlurmctldPort=${await freePort()}\nSlurmdPort=${await freePort()}`,
    `AuthInfo=socket=${munge}`,
    'ProctrackType=proctrack/pgid\nMpiDefault=none\nMailProg=/bin/true',
    'CommunicationParameters=NoInAddrAny,NoCtldInAddrAny\nReturnToService=2',
    `StateSaveLocation=${base}\nSlurmdSpoolDir=${base}\nSlurmctldPidFile=${base}/c.pid\nSlurmdPidFile=${base}/d.pid`,
    'NodeName=localhost NodeAddr=127.0.0.1 State=UNKNOWN',
    'PartitionName=gpu Nodes=localhost State=UP',
  ];
  fs.writeFileSync(env.SLURM_CONF, `${lines.join('\n')}\n`);
  const daemons = [
    launch(t, ['/usr/sbin/slurmctld', '-D'], { env }),
    launch(t, ['/usr/sbin/slurmd', '-D', '-N', 'localhost'], { env }),
  ];
  await until(
    () => `an idle node, after: ${daemons.map(({ stderr }) => stderr).join('')}`,
    async () => (await run(t, ['sinfo', '-h', '-o', '%t'], { env })).stdout === 'idle\n',
    200,
  );
  return env.SLURM_CONF;
}
