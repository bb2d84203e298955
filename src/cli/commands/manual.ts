// `wlproxy manual`: this copy's man page, which not every way of installing puts where man looks.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isatty } from 'node:tty';
import { packageRoot } from '../../native/load.ts';
import { isOnPath, start } from '../../os/processes.ts';
import { expectWords, type Invocation } from '../modes.ts';
import { print } from '../output.ts';
import { plainText } from '../plain-manual.ts';

export async function run({ words }: Invocation): Promise<number> {
  expectWords('manual', words, 0);
  const page = join(packageRoot, 'man', 'wlproxy.1');
  // A minimal system may have a man that only says how to get the real one.
  if (isatty(1) && isOnPath('man') && ['nroff', 'mandoc'].some(isOnPath)) {
    // Ctrl-C is the pager's.
    process.on('SIGINT', () => {});
    return (await start(['man', '-l', page], { stdio: 'inherit' })).status;
  }
  print(plainText(readFileSync(page, 'utf8')));
  return 0;
}
