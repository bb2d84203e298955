// A stream of a sound server, on the event loop.
import { audio, type StreamHandle, type StreamNews, type StreamOptions } from '../native/audio.ts';
import { READABLE, watch, type Watcher } from '../native/watch.ts';

export class SoundStream {
  readonly handle: StreamHandle;
  /** Resolves with nothing once the stream is ready, or else with the reason why it is not. */
  readonly opened: Promise<string | undefined>;
  ready = false;
  private closed = false;
  private readonly watcher: Watcher;
  private settle: (failure?: string) => void = () => {};

  /** `onNews` is called from when the stream is ready. After news of a failure, the stream is closed. */
  constructor(
    options: StreamOptions,
    private readonly onNews: (news: StreamNews) => void = () => {},
  ) {
    this.handle = audio().openStream(options);
    this.opened = new Promise((resolve) => (this.settle = resolve));
    this.watcher = watch(audio().fdOf(this.handle), READABLE, () => this.poll());
  }

  /** Takes the news now. */
  poll(): void {
    if (this.closed) return;
    const news = audio().take(this.handle);
    const wasReady = this.ready;
    this.ready = news.ready;
    if (news.failure) this.close(news.failure);
    else if (news.ready) this.settle();
    if (wasReady || this.ready) this.onNews(news);
  }

  close(reason: string = 'no answer'): void {
    if (this.closed) return;
    this.closed = true;
    this.ready = false;
    this.watcher.want(0);
    audio().close(this.handle);
    this.settle(reason);
  }
}

/** Resolves with the reason why such a stream cannot be had within `ms`, or with nothing if it can. */
export async function whyNoStream(options: StreamOptions, ms: number): Promise<string | undefined> {
  const stream = new SoundStream(options);
  const timer = setTimeout(() => stream.close(), ms);
  const failure = await stream.opened;
  clearTimeout(timer);
  stream.close();
  return failure;
}
