// Claims an X display: its number, its sockets, and the cookie without which nobody gets in.
import {
  chmodSync,
  closeSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { randomBytes } from '../native/random.ts';
import { errorCode, sys } from '../native/sys.ts';
import { privateFolder } from '../os/folders.ts';
import { removeAfterUs } from '../os/leash.ts';

const SOCKETS = '/tmp/.X11-unix';
/** Desktops take the lowest numbers, and sshd those from 10 on. */
const [FIRST_NUMBER, LAST_NUMBER] = [100, 2000];
const ANY_HOST = 0xffff;

export interface DisplaySockets {
  readonly number: number;
  /** They listen for as long as this process runs, and each Xwayland accepts on them in its turn. */
  readonly fds: readonly number[];
  /** The path of the file with the cookie. */
  readonly authority: string;
  /** Without that file Xwayland would let every user in, and /tmp may be cleaned while a session lasts. */
  restoreAuthority(): void;
}

function authorityEntry(number: number): Buffer {
  const short = (value: number): Buffer => Buffer.of(value >> 8, value & 0xff);
  const fields = [
    Buffer.alloc(0),
    Buffer.from(`${number}`),
    Buffer.from('MIT-MAGIC-COOKIE-1'),
    randomBytes(16),
  ];
  return Buffer.concat([short(ANY_HOST), ...fields.flatMap((field) => [short(field.length), field])]);
}

function writeAuthority(path: string, entry: Buffer): void {
  const folder = dirname(path);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const stats = lstatSync(folder);
  if (!stats.isDirectory() || stats.uid !== process.geteuid?.())
    throw new Error(`${folder}, which held its cookie, is now another user's`);
  // The user may have added entries with xauth.
  if (!existsSync(path) || !readFileSync(path).includes(entry)) writeFileSync(path, entry, { mode: 0o600 });
}

/** X servers refuse a folder of another user's, so only root makes it. Xlib and XCB do with the abstract socket. */
function hasSocketFolder(): boolean {
  if (!existsSync(SOCKETS) && process.geteuid?.() === 0 && mkdirSync(SOCKETS, { recursive: true }))
    chmodSync(SOCKETS, 0o1777);
  return existsSync(SOCKETS);
}

function claim(number: number): { fds: number[]; files: string[] } | undefined {
  const [socket, lock] = [join(SOCKETS, `X${number}`), `/tmp/.X${number}-lock`];
  const made = { fds: [] as number[], files: [] as string[] };
  try {
    // Clients try the abstract name first, so whoever had it would be sent the cookie.
    made.fds.push(sys().listenUnix(`\0${socket}`));
    writeFileSync(lock, `${`${process.pid}`.padStart(10)}\n`, { flag: 'wx', mode: 0o444 });
    made.files.push(lock);
    if (!hasSocketFolder()) return made;
    made.fds.push(sys().listenUnix(socket));
    made.files.push(socket);
    return made;
  } catch (error) {
    const isTaken = ['EADDRINUSE', 'EEXIST'].includes(errorCode(error) ?? '');
    // A container may have the desktop's folder, read-only.
    if (!isTaken && made.fds.length > 0) return made;
    for (const fd of made.fds) closeSync(fd);
    for (const file of made.files) rmSync(file, { force: true });
    if (isTaken) return undefined;
    throw error;
  }
}

export async function claimDisplay(): Promise<DisplaySockets> {
  for (let number = FIRST_NUMBER; number <= LAST_NUMBER; number++) {
    const claimed = claim(number);
    if (!claimed) continue;
    const folder = privateFolder();
    await removeAfterUs([...claimed.files, folder]);
    const authority = join(folder, 'Xauthority');
    const entry = authorityEntry(number);
    const restoreAuthority = (): void => writeAuthority(authority, entry);
    restoreAuthority();
    return { number, fds: claimed.fds, authority, restoreAuthority };
  }
  throw new Error(`the X displays from :${FIRST_NUMBER} to :${LAST_NUMBER} are all in use`);
}
