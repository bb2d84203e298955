// A real sshd on loopback, with throwaway keys, an empty home and no XDG_RUNTIME_DIR.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { folder, launch, output, WLPROXY } from './processes.ts';

export async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Mounting takes privileges that a container may lack, even for root. */
export const canChooseShell = () => spawnSync('unshare', ['-m', 'true']).status === 0;

/** Words to put in front of a program, so that it sees this user with another login shell. */
function withLoginShell(shell, base) {
  const passwd = join(base, 'passwd');
  const entry = new RegExp(`^(${userInfo().username}:.*:).*$`, 'm');
  fs.writeFileSync(passwd, fs.readFileSync('/etc/passwd', 'utf8').replace(entry, `$1${shell}`));
  return ['unshare', '-m', 'sh', '-c', 'mount --bind "$0" /etc/passwd && exec "$@"', passwd];
}

/**
 * The host is called `box` in the returned config. With `installed`, wlproxy is on its PATH.
 * `programs` may name another wlproxy for the `client`, which is here, or the `server`, which is there.
 * `shell` is the account's login shell, in a passwd file that only this sshd sees; that takes `canChooseShell`.
 * `prefix` is the words in front of sshd, such as those of a namespace, and `address` is where it listens.
 * Its commands get the `variables`.
 */
export async function startSshd(
  t,
  {
    options = [],
    installed = true,
    withNode = true,
    programs = {},
    shell = '',
    prefix = [],
    address = '127.0.0.1',
    variables = [],
  } = {},
) {
  const base = folder(t);
  const [home, bin, tmp] = ['home', 'bin', 'tmp'].map((name) => join(base, name));
  for (const made of [home, bin, tmp]) fs.mkdirSync(made);
  if (process.getuid() === 0) fs.mkdirSync('/run/sshd', { recursive: true });
  for (const key of ['host', 'user'])
    await output(t, ['ssh-keygen', '-q', '-t', 'ed25519', '-N', '', '-f', join(base, key)]);
  if (installed) fs.symlinkSync(programs.server ?? WLPROXY, join(bin, 'wlproxy'));
  if (withNode) fs.symlinkSync(process.execPath, join(bin, 'node'));
  // Only these, so that a Node or a wlproxy of this machine cannot stand in.
  for (const tool of 'sh bash cat rm mv ln mkdir chmod uname getconf head tar gzip env ls sleep tty stat touch printenv foot wayland-info sha256sum yes'.split(
    ' ',
  ))
    fs.symlinkSync(join('/usr/bin', tool), join(bin, tool));
  const port = await freePort();
  const settings = [
    ...options,
    `ListenAddress=${address}`,
    `Port=${port}`,
    `HostKey=${base}/host`,
    `AuthorizedKeysFile=${base}/user.pub`,
    'PidFile=none',
    'UsePAM=no',
    'StrictModes=no',
    'PrintLastLog=no',
    'PrintMotd=no',
    'PermitUserRC=no',
    `SetEnv=HOME=${home} PATH=${bin} TMPDIR=${tmp} ${['LANG=C.UTF-8', ...variables].join(' ')}`,
  ];
  const running = launch(t, [
    ...prefix,
    ...(shell ? withLoginShell(shell, base) : []),
    '/usr/sbin/sshd',
    '-D',
    '-e',
    '-f',
    '/dev/null',
    ...settings.flatMap((setting) => ['-o', setting]),
  ]);
  await running.says(/Server listening/);
  const config = join(base, 'ssh_config');
  const lines = [
    'Host box jump',
    `HostName ${address}`,
    `Port ${port}`,
    'Host *',
    `User ${userInfo().username}`,
    `IdentityFile ${base}/user`,
  ];
  fs.writeFileSync(
    config,
    [
      ...lines,
      'StrictHostKeyChecking no',
      'UserKnownHostsFile /dev/null',
      'BatchMode yes',
      'LogLevel ERROR',
      '',
    ].join('\n'),
  );
  const remoteSocket = join(tmp, 'wlproxy');
  return {
    running,
    port,
    home,
    bin,
    config,
    /** What a session has left on the remote host. */
    leftovers: () => fs.readdirSync(dirname(remoteSocket)),
    words: (ours, ...theirs) => [
      programs.client ?? WLPROXY,
      '--remote-socket',
      remoteSocket,
      ...ours,
      'ssh',
      '-F',
      config,
      ...theirs,
    ],
  };
}
