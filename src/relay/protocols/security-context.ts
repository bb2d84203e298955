// A sandbox gives the compositor a listening socket. Here the app half accepts on it, and the
// display half gives the compositor a socket of its own and makes those connections to it. A side
// channel stands for the context: one byte says that it is ready, and closing it ends it.
import { closeSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sys } from '../../native/sys.ts';
import { BROKEN, READABLE, watch, type Watcher } from '../../native/watch.ts';
import { routeTo } from '../../os/stand-in.ts';
import type { Crossing } from '../core/connection.ts';
import { Purpose } from '../core/half.ts';
import type { Handler } from '../core/handler.ts';

const INVALID_LISTEN_FD = 1;
const O_PATH = 0o10000000;

/** A listening socket with no name in any folder, and an fd through which to connect to it. */
export function listenUnnamed(): { listener: number; address: number } {
  const folder = mkdtempSync(join(tmpdir(), 'wlproxy-'));
  try {
    const path = join(folder, 'context');
    return { listener: sys().listenUnix(path), address: openSync(path, O_PATH) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const listener: Crossing = {
  send({ half, channel: connectionChannel }, request) {
    if (!sys().isListening(request.number(1)))
      throw request.error(INVALID_LISTEN_FD, 'listen_fd is not a listening socket');
    const giveBack = half.budget.take('transfers');
    const [listenFd, closeFd] = [request.takeFd(1), request.takeFd(2)];
    const channel = half.link.open(Purpose.side, connectionChannel.id);
    let hangup: Watcher | undefined;
    const end = (): void => {
      accepting.want(0);
      hangup?.want(0);
      closeSync(listenFd);
      closeSync(closeFd);
      giveBack();
      channel.close();
    };
    sys().setNonBlocking(listenFd);
    const accepting = watch(listenFd, 0, (events) => {
      try {
        if (events & BROKEN) return end();
        const fd = sys().accept(listenFd);
        if (fd >= 0) half.serve(fd, channel.id);
      } catch (error) {
        half.settings.log.warn(`a security context has ended: ${(error as Error).message}`);
        end();
      }
    });
    channel.listener = { data: () => accepting.want(READABLE), end };
    try {
      hangup = watch(closeFd, BROKEN, end);
    } catch {
      // A file cannot be watched, and never hangs up either.
    }
  },

  receive(connection, request) {
    const { routes, budget } = connection.half;
    const giveBack = budget.take('transfers');
    let keepOpen: number | undefined;
    let address: number | undefined;
    const end = (): void => {
      for (const fd of [keepOpen, address]) if (fd !== undefined) closeSync(fd);
      giveBack();
    };
    try {
      [request.args[2], keepOpen] = sys().pipe();
      ({ listener: request.args[1], address } = listenUnnamed());
      const channel = connection.sideChannels.take();
      if (!channel.isOpen) return end();
      routes.set(channel.id, routeTo(`/proc/self/fd/${address}`));
      channel.listener = {
        data() {},
        end() {
          routes.delete(channel.id);
          end();
        },
      };
      channel.write(Buffer.of(1));
    } catch (error) {
      end();
      throw error;
    }
  },
};

export const securityContext: Handler = {
  fds: { 'wp_security_context_manager_v1.create_listener': listener },
};
