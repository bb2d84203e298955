// Reading logind's configuration.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { killsAtLogout } from '../../../src/os/logind.ts';
import { folder } from '../../support/processes.ts';

const MAIN = 'etc/systemd/logind.conf';
const CASES = [
  ['no logind', {}, false],
  ['a default of no', { [MAIN]: '#KillUserProcesses=no' }, false],
  ['a default of yes', { 'usr/lib/systemd/logind.conf': '#KillUserProcesses=yes' }, true],
  ['a setting', { [MAIN]: '#KillUserProcesses=no\nKillUserProcesses = true' }, true],
  ['a drop-in', { [MAIN]: 'KillUserProcesses=yes', [`${MAIN}.d/a.conf`]: 'KillUserProcesses=no' }, false],
  [
    'a hidden drop-in',
    { 'usr/lib/systemd/logind.conf.d/a.conf': 'KillUserProcesses=yes', [`${MAIN}.d/a.conf`]: '' },
    false,
  ],
  ['an excluded user', { [MAIN]: 'KillUserProcesses=yes\nKillExcludeUsers=bob ann' }, false],
  ['an emptied list', { [MAIN]: 'KillUserProcesses=yes\nKillExcludeUsers=ann\nKillExcludeUsers=' }, true],
  ['only this user', { [MAIN]: 'KillOnlyUsers=ann' }, true],
  ['only another', { [MAIN]: 'KillUserProcesses=yes\nKillOnlyUsers=bob' }, false],
];

for (const [name, files, kills] of CASES) {
  t.test(name, async (t) => {
    const root = folder(t);
    for (const [path, text] of Object.entries(files)) {
      fs.mkdirSync(dirname(join(root, path)), { recursive: true });
      fs.writeFileSync(join(root, path), `[Login]\n${text}\n`);
    }
    t.equal(killsAtLogout('ann', root), kills);
  });
}
