// The app half's part in `--seamless`.
import type { Link } from '../link/link.ts';
import type { Log } from '../os/log.ts';
import type { ControlChannel } from '../session/control-channel.ts';
import { gatherLacks, SEAMLESS, tellLacks } from '../session/seamless.ts';

/** Starts the features of a link. `asked` is whether this half's own user has given --seamless. */
export async function tellingLacks<T>(
  { link, control }: { link: Link; control: ControlChannel },
  asked: boolean,
  log: Log,
  startFeatures: () => Promise<T>,
): Promise<T> {
  const agreed = link.capabilities.has(SEAMLESS);
  if (!agreed && !asked) return startFeatures();
  const gathered = gatherLacks(log);
  try {
    return await startFeatures();
  } finally {
    const lines = gathered();
    if (agreed) control.send({ type: 'lacks', lines });
    else tellLacks(log, lines, 'wlproxy doctor');
  }
}
