// The host's own configuration for a session bus, with a folder of ours for service files ahead of the host's folders.
import { existsSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { privateFolder } from '../os/folders.ts';
import { keepUp } from '../os/upkeep.ts';

const escaped = (path: string): string => path.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);

/** Nothing if the host keeps its configuration in a place of its own. */
export function configWithFolder(daemon: string): { file: string; folder: string } | undefined {
  const standard = [join(realpathSync(daemon), '../../share'), '/usr/share', '/etc']
    .map((parent) => join(parent, 'dbus-1/session.conf'))
    .find((path) => existsSync(path));
  if (!standard) return undefined;
  const folder = privateFolder();
  const file = join(folder, 'bus.conf');
  const lines = `<servicedir>${escaped(folder)}</servicedir><include>${escaped(standard)}</include>`;
  const write = (): void => writeFileSync(file, `<busconfig>${lines}</busconfig>\n`, { mode: 0o600 });
  write();
  keepUp(file, write);
  return { file, folder };
}
