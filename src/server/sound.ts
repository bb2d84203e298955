// Gives a session's apps sound, if the display half will play it.
import { AUDIO } from '../audio/capability.ts';
import type { SoundSender } from '../audio/sender.ts';
import type { Link } from '../link/link.ts';
import type { Log } from '../os/log.ts';
import type { Session, Sessions } from '../session/session.ts';

/** `asked` is whether this half's own user has given --audio. */
export function wantsSound(link: Link, asked: boolean, log: Log): boolean {
  const agreed = link.capabilities.has(AUDIO);
  if (asked && !agreed)
    log.warn(
      'no sound: the client does not play it; give the client --audio too, and update it if it lacks that',
    );
  return agreed;
}

/** Without `hasMicrophone`, the apps can never record more than silence. */
export async function startSound(log: Log, hasMicrophone: boolean): Promise<SoundSender | undefined> {
  return (await import('../audio/sender.ts')).SoundSender.start(log, hasMicrophone);
}

/** Resolves once no sound would be missed. The display half closes the channel whenever the link is lost. */
export async function sendSound(sound: SoundSender, sessions: Sessions, session: Session): Promise<void> {
  sessions.on(session, 'link-back', () => void sound.sendTo(session.half));
  await sound.sendTo(session.half);
}
