// An fd that is written to crosses as a channel of its own. The other half opens those in the order of the
// messages that they belong to, so each waits here for its message.
import { LinkFormatError } from '../../link/bytes.ts';
import type { Channel } from '../../link/channel.ts';
import type { Budget } from './limits.ts';

export class SideChannels {
  private readonly waiting: { channel: Channel; giveBack: () => void }[] = [];

  constructor(
    private readonly budget: Budget,
    private readonly fail: (error: unknown) => void,
  ) {}

  add(channel: Channel): void {
    try {
      this.waiting.push({ channel, giveBack: this.budget.take('transfers') });
    } catch (error) {
      channel.close();
      this.fail(error);
    }
  }

  take(): Channel {
    const first = this.waiting.shift();
    if (!first) throw new LinkFormatError('a message without the channel for its fd');
    first.giveBack();
    return first.channel;
  }

  closeAll(): void {
    while (this.waiting.length > 0) this.take().close();
  }
}
