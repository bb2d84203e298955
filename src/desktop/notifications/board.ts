// The notifications that stand in the app half, and their way to whichever desktop is attached. They go one at a
// time, so a slow or dead link holds only the latest form of each.
import type { Icon } from '../../native/icons.ts';
import { delay } from '../../os/processes.ts';
import { iconField } from '../icons/pixels.ts';
import type { Visit } from '../sides.ts';
import type { Fields } from '../wire.ts';
import { BURST, Closed, DEFAULT, MOST_STANDING, type Notice } from './notice.ts';
import { connectionOf } from './senders.ts';

/** How long an app waits to hear whether the desktop has refused. */
const ANSWER_MS = 1000;
/** How long it has to raise a window of its own choice. */
const RAISE_MS = 300;

export interface Post {
  readonly notice: Notice;
  readonly icon: Promise<Icon | undefined>;
  readonly lineage: Promise<number[]>;
  /** The key may be `DEFAULT` though the notice has no such action. The token may be empty. */
  onAction(key: string, token: string): void;
  onClosed(reason: number): void;
}

/** Each form of a notification has a serial of its own. */
type Numbered = Post & { readonly serial: number };

export class Board {
  private readonly posts = new Map<number, Numbered>();
  /** Those that the desktop has yet to hear of, each with the answer to its app. */
  private readonly unsent = new Map<number, (refusal?: Error) => void>();
  private visit: Visit | undefined;
  private lastId = 0;
  private lastSerial = 0;
  private sending = false;

  attach(visit: Visit): void {
    const { wire } = visit;
    this.leave();
    this.visit = visit;
    wire.on('closed', ({ id, serial, reason }) => {
      const known = Object.values(Closed).find((value) => value === reason) ?? Closed.otherwise;
      // A later form that is on its way will be shown anew.
      if (this.posts.get(id as number)?.serial === serial) this.forget(id as number, known);
    });
    wire.on('action', (fields) => this.act(visit, fields));
    void wire.ended.then(() => this.visit === visit && this.leave());
    void this.send();
  }

  /** Scripts make up an id to replace, and expect it to hold from one call to the next. */
  idFor(replaces: number): number {
    if (replaces) return replaces;
    do this.lastId++;
    while (this.posts.has(this.lastId));
    return this.lastId;
  }

  /** Rejects if the desktop refuses a new notification soon enough. */
  async show(id: number, post: Post): Promise<void> {
    const isNew = !this.posts.has(id);
    this.posts.set(id, { ...post, serial: ++this.lastSerial });
    this.unsent.get(id)?.();
    const answer = new Promise<Error | undefined>((resolve) => this.unsent.set(id, resolve));
    if (this.unsent.size > BURST) {
      const [[oldest, refuse]] = this.unsent;
      refuse(new Error(`at most ${BURST} notifications may wait for the desktop`));
      this.close(oldest, Closed.otherwise);
    }
    if (this.posts.size > MOST_STANDING) this.close([...this.posts.keys()][0], Closed.expired);
    void this.send();
    // Once it is answered, the app may remove the icon's file or end.
    const read = Promise.all([post.icon, post.lineage]);
    const waits = isNew && this.visit && !this.visit.half.link.down;
    const refusal = await Promise.race([read.then(() => (waits ? answer : undefined)), delay(ANSWER_MS)]);
    if (refusal) throw refusal;
  }

  close(id: number, reason: number): void {
    if (this.posts.has(id)) this.visit?.wire.tell('close', { id });
    this.forget(id, reason);
  }

  private forget(id: number, reason: number): void {
    const post = this.posts.get(id);
    this.unsent.get(id)?.();
    this.unsent.delete(id);
    this.posts.delete(id);
    post?.onClosed(reason);
  }

  /** What asks for an answer goes on to the next desktop. The rest has been seen. */
  private leave(): void {
    this.visit = undefined;
    for (const [id, { notice }] of this.posts) {
      if (this.unsent.has(id)) continue;
      if (notice.actions.length > 0 && this.unsent.size < BURST) this.unsent.set(id, () => {});
      else this.forget(id, Closed.otherwise);
    }
  }

  private async send(): Promise<void> {
    if (this.sending) return;
    this.sending = true;
    while (this.visit?.wire.isOpen && this.unsent.size > 0) {
      const [[id, answer]] = this.unsent;
      const [post, { wire }] = [this.posts.get(id) as Numbered, this.visit];
      const icon = iconField(await post.icon);
      if (this.posts.get(id) !== post) continue;
      const refusal = await wire.call('show', { id, serial: post.serial, ...post.notice, icon }).then(
        () => undefined,
        (error: Error) => error,
      );
      if (refusal && !wire.isOpen) continue;
      answer(refusal);
      if (this.posts.get(id) !== post) continue;
      this.unsent.delete(id);
      if (refusal) this.close(id, Closed.otherwise);
    }
    this.sending = false;
  }

  private async act({ half, wire }: Visit, { id, key, token }: Fields): Promise<void> {
    const post = this.posts.get(id as number);
    if (!post || typeof key !== 'string') return;
    post.onAction(key, typeof token === 'string' ? token : '');
    if (key !== DEFAULT) return;
    await delay(RAISE_MS);
    const connection = connectionOf(half, await post.lineage);
    if (connection) wire.tell('raise', { connection: connection.channel.id });
  }
}
