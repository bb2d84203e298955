// An ordinary window, through --x11 and on the desktop's own Xwayland.
import t from 'tap';
import { compare } from '../../../support/x11-compare.ts';
import { awaitBox, point, RED, startTk } from '../../../support/x11.ts';

compare(t, [
  {
    name: 'a window has its size, and gets a click and a key',
    needs: ['wish'],
    expected: { width: 300, height: 200, key: 'key .main a' },
    // mutter may give a click the place of the motion before the last.
    tolerance: 2,
    async observe({ desktop, display }) {
      const tk = startTk(display);
      await tk.prints('focus .main');
      await awaitBox(desktop, RED);
      await desktop.settled();
      const { x, y, width, height } = await awaitBox(desktop, RED);
      await point(desktop, [x + 40, y + 30]);
      await desktop.click(x + 40, y + 30);
      await desktop.type('a');
      const click = (await tk.prints(/^click .main 1/)).split(' ').slice(3).map(Number);
      return { width, height, click, key: await tk.prints(/^key/) };
    },
  },
]);
