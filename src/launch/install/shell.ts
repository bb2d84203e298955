// A sh on the other host that runs one step at a time, so that a whole install takes one login.
import type { Transport } from '../../link/transport.ts';
import { randomName } from '../../native/random.ts';
import { NODE_SETTINGS } from '../../os/node-settings.ts';
import { FIND_NODE, findCache, REMOTE_CACHE } from '../remote-script.ts';
import type { RunScript, TransportProcess } from '../transport-process.ts';

const CHUNK_BYTES = 64 * 1024;
const KEPT_CHARACTERS = 16 * 1024;

/** The cache is at fault, so another folder may do. */
export class UnfitCache extends Error {}

export interface Answer {
  ok: boolean;
  /** Its stdout and stderr. */
  text: string;
}

/** Steps find the cache in `$c`. `$t` names a draft folder in it, which goes when the shell does. */
export class RemoteShell {
  private readonly marker = `wlproxy-${randomName()}`;
  /** A step that was fed has failed, which ends the shell. */
  hasLeft = false;
  private transport: Transport | undefined;
  private child: TransportProcess | undefined;
  private said = '';
  private ended = false;
  private wake = (): void => {};

  async open(run: RunScript): Promise<void> {
    const script = [
      `unset ${NODE_SETTINGS.join(' ')}`,
      FIND_NODE,
      findCache(),
      `c=${REMOTE_CACHE}`,
      `t=$c/draft-${randomName()}`,
      `trap 'rm -rf "$t"' EXIT`,
      `trap 'exit 1' HUP PIPE TERM`,
      `echo ${this.marker}`,
      'while read -r step; do eval "$step"; done',
    ].join('; ');
    const end = (): void => {
      this.ended = true;
      this.wake();
    };
    this.child = await run(script, this.marker, (transport) => {
      this.transport = transport;
      const data = (bytes: Buffer): void => {
        this.said = (this.said + bytes.toString('latin1')).slice(-KEPT_CHARACTERS);
        this.wake();
      };
      transport.listen({ data, drain: () => this.wake(), end });
      this.wake();
    });
    void this.child.status.then(() => this.transport ?? end());
    await this.until(() => this.transport !== undefined);
    if (!this.transport) throw await this.loss();
  }

  /** `step` is one line. */
  ask(step: string): Promise<Answer> {
    this.write(`{ ${step}; } </dev/null 2>&1; echo "${this.marker} $?"\n`);
    return this.answer();
  }

  /** Runs `step` with `bytes` as its input, and throws what it says if it fails. */
  async feed(step: string, bytes: Buffer, onProgress: (sent: number) => void): Promise<void> {
    // After a failure the shell must leave, or it would take the rest of the bytes for steps.
    const fed = `{ head -c ${bytes.length} | ${step}; } 2>&1 || { echo "${this.marker} 1"; exit 1; }`;
    this.write(`echo "${this.marker} 0"; ${fed}; echo "${this.marker} 0"\n`);
    // Some shells read ahead, so the bytes wait until the step has been read.
    await this.answer();
    const failed = (): boolean => this.ended || this.said.includes(this.marker);
    for (let at = 0; at < bytes.length && !failed(); at += CHUNK_BYTES) {
      this.write(bytes.subarray(at, at + CHUNK_BYTES));
      await this.until(() => !this.transport?.congested || failed());
      onProgress(at);
    }
    const { ok, text } = await this.answer();
    this.hasLeft = !ok;
    if (!ok) throw new UnfitCache(`its cache cannot be written (${text.split('\n')[0]})`);
  }

  async close(): Promise<void> {
    this.transport?.close();
    await this.child?.status;
    await this.child?.lastWords();
  }

  private write(bytes: Buffer | string): void {
    if (!this.ended) this.transport?.write([typeof bytes === 'string' ? Buffer.from(bytes) : bytes]);
  }

  private async until(isSo: () => boolean): Promise<void> {
    while (!isSo() && !this.ended) await new Promise<void>((resolve) => (this.wake = resolve));
  }

  private async answer(): Promise<Answer> {
    const lastLine = new RegExp(`${this.marker} (\\d+)\n`);
    await this.until(() => lastLine.test(this.said));
    const found = lastLine.exec(this.said);
    if (!found) throw await this.loss();
    const text = Buffer.from(this.said.slice(0, found.index), 'latin1').toString();
    this.said = this.said.slice(found.index + found[0].length);
    // It may be shown, and must not steer the user's terminal.
    return { ok: found[1] === '0', text: text.replace(/[^\P{Cc}\n]/gu, ' ').trim() };
  }

  private async loss(): Promise<Error> {
    this.transport?.close();
    const status = await this.child?.status;
    return new Error((await this.child?.lastWords()) || `the connection ended with status ${status}`);
  }
}
