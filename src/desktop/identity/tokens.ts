// A desktop gives a launcher a token, and shows a busy cursor until a window is activated with that. Many apps, and all
// X11 ones, would not use it. So the launcher also leaves it in a file for the display half, which may be another process.
import { rmSync, writeFileSync } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { atExit } from '../../os/cleanup.ts';
import { runtimeFolder } from '../../os/folders.ts';

/** Long enough to type a password. */
const VALID_MS = 120_000;
const LONGEST_TOKEN = 1024;

function fileOf(markedId: string): string | undefined {
  const folder = runtimeFolder();
  return folder && join(folder, `${markedId}.token`);
}

export function leaveToken(markedId: string, token: string): void {
  const file = fileOf(markedId);
  if (!file) return;
  try {
    rmSync(file, { force: true });
    writeFileSync(file, token, { flag: 'wx', mode: 0o600 });
    const withdraw = atExit(() => rmSync(file));
    setTimeout(withdraw, VALID_MS).unref();
  } catch {
    // The app gets it too.
  }
}

export async function takeToken(markedId: string): Promise<string | undefined> {
  const file = fileOf(markedId);
  if (!file) return undefined;
  try {
    const token = await readFile(file, 'latin1');
    await rm(file);
    return token.slice(0, LONGEST_TOKEN);
  } catch {
    return undefined;
  }
}
