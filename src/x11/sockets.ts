// Claims an X display: its number, its sockets, and the cookie without which no other user gets in.
import {
  chmodSync,
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { randomBytes } from '../native/random.ts';
import { errorCode, sys } from '../native/sys.ts';
import { privateFolder, restoreFolder } from '../os/folders.ts';
import { removeAfterUs } from '../os/leash.ts';
import { keepReachable, keepUp } from '../os/upkeep.ts';

const SOCKETS = '/tmp/.X11-unix';
/** Desktops take the lowest numbers, and sshd those from 10 on. */
const [FIRST_NUMBER, LAST_NUMBER] = [100, 2000];
const [THIS_HOST, ANY_HOST] = [0x100, 0xffff];

export interface DisplaySockets {
  readonly number: number;
  /** They listen for as long as this process runs, and each Xwayland accepts on them in its turn. */
  readonly fds: readonly number[];
  /** The path of the file with the cookie. */
  readonly authority: string;
  /** Without that file Xwayland would let every user in, and /tmp may be cleaned while a session lasts. */
  restoreAuthority(): void;
}

/** Some libraries know only an entry with the host's name. The one for any host still holds when that name changes. */
function authorityEntries(number: number): Buffer {
  const short = (value: number): Buffer => Buffer.of(value >> 8, value & 0xff);
  const cookie = randomBytes(16);
  const entry = (family: number, host: string): Buffer[] => {
    const fields = [...[host, `${number}`, 'MIT-MAGIC-COOKIE-1'].map((text) => Buffer.from(text)), cookie];
    return [short(family), ...fields.flatMap((field) => [short(field.length), field])];
  };
  return Buffer.concat([...entry(THIS_HOST, hostname()), ...entry(ANY_HOST, '')]);
}

function writeAuthority(path: string, entry: Buffer): void {
  restoreFolder(dirname(path));
  // The user may have added entries with xauth.
  if (!existsSync(path) || !readFileSync(path).includes(entry)) writeFileSync(path, entry, { mode: 0o600 });
}

/** X servers refuse a folder of another user's, so only root makes it. Xlib and XCB do with the abstract socket. */
function hasSocketFolder(): boolean {
  if (!existsSync(SOCKETS) && process.geteuid?.() === 0 && mkdirSync(SOCKETS, { recursive: true }))
    chmodSync(SOCKETS, 0o1777);
  return existsSync(SOCKETS);
}

interface Claimed {
  fds: number[];
  /** The lock and then the socket, as far as they could be made. */
  files: string[];
}

function giveBack({ fds, files }: Claimed): void {
  for (const fd of fds) closeSync(fd);
  for (const file of files) rmSync(file, { force: true });
}

function writeLock(path: string): void {
  const fd = openSync(path, 'wx', 0o444);
  try {
    writeFileSync(fd, `${`${process.pid}`.padStart(10)}\n`);
  } catch (error) {
    // A full disk still takes an empty file, which would keep the number from everybody.
    rmSync(path);
    throw error;
  } finally {
    closeSync(fd);
  }
}

function claim(number: number): Claimed | undefined {
  const [socket, lock] = [join(SOCKETS, `X${number}`), `/tmp/.X${number}-lock`];
  const made: Claimed = { fds: [], files: [] };
  try {
    // Clients try the abstract name first, so whoever had it would be sent the cookie.
    made.fds.push(sys().listenUnix(`\0${socket}`));
    writeLock(lock);
    made.files.push(lock);
    if (!hasSocketFolder()) return made;
    made.fds.push(sys().listenUnix(socket));
    made.files.push(socket);
    return made;
  } catch (error) {
    const isTaken = ['EADDRINUSE', 'EEXIST'].includes(errorCode(error) ?? '');
    // A container may have the desktop's folder, read-only.
    if (!isTaken && made.fds.length > 0) return made;
    giveBack(made);
    if (isTaken) return undefined;
    throw error;
  }
}

async function furnish(number: number, { fds, files }: Claimed): Promise<DisplaySockets> {
  const folder = privateFolder();
  const authority = join(folder, 'Xauthority');
  const entry = authorityEntries(number);
  const restoreAuthority = (): void => writeAuthority(authority, entry);
  restoreAuthority();
  await removeAfterUs([...files, folder]);
  keepUp(authority, restoreAuthority);
  const [lock, socket] = files;
  if (lock) keepUp(lock, () => writeLock(lock));
  if (socket) {
    keepUp(SOCKETS, hasSocketFolder);
    keepReachable(socket);
  }
  return { number, fds, authority, restoreAuthority };
}

/** The user's programs need no cookie, so one with the DISPLAY of an ended session should not find the next there. */
export async function claimDisplay(): Promise<DisplaySockets> {
  const count = LAST_NUMBER - FIRST_NUMBER + 1;
  const start = randomBytes(4).readUInt32LE();
  for (let tried = 0; tried < count; tried++) {
    const number = FIRST_NUMBER + ((start + tried) % count);
    const claimed = claim(number);
    if (!claimed) continue;
    try {
      return await furnish(number, claimed);
    } catch (error) {
      giveBack(claimed);
      throw error;
    }
  }
  throw new Error(`the X displays from :${FIRST_NUMBER} to :${LAST_NUMBER} are all in use`);
}
