// `npm run demo`: foot through both halves, on the user's compositor or else on a headless one.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findCompositor } from '../../src/client/compositor.ts';
import { startSway } from './desktops.ts';
import { launch, output, root, scope, WLPROXY, folder, until } from './processes.ts';

const GREETING =
  'echo "This terminal is drawn through wlproxy server and wlproxy client."; exec "${SHELL:-sh}"';

function hasCompositor() {
  try {
    return Boolean(findCompositor());
  } catch {
    return false;
  }
}

const t = scope();
process.on('SIGINT', () => t.end().then(() => process.exit(130)));
try {
  const sway = hasCompositor() ? undefined : await startSway(t, { size: '900x400' });
  const env = sway ? { ...sway.env, SHELL: '/bin/sh', PS1: '$ ' } : process.env;
  const socket = join(folder(t), 'link');
  const client = launch(t, [WLPROXY, '-s', socket, 'client'], { env, stdio: 'inherit' });
  await until('the client', () => existsSync(socket) || client.ended);
  const server = launch(
    t,
    [WLPROXY, '-s', socket, 'server', '--', 'foot', '-d', 'error', 'sh', '-c', GREETING],
    { env, stdio: 'inherit' },
  );
  if (sway) {
    await sway.awaitWindows();
    await sway.type('echo And this line was typed through them.', '-k', 'Return');
    await sway.settled();
    const file = join(root, 'dist/demo.png');
    writeFileSync(file, await output(t, ['grim', '-'], { env }));
    console.log(`No compositor is running, so a headless one was used. Its screenshot: ${file}`);
  } else {
    console.log('A terminal is opening through both halves. Close it to end the demo.');
    process.exitCode = await new Promise((resolve) => server.child.on('exit', resolve));
  }
} finally {
  await t.end();
}
