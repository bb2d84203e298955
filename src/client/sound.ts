// Plays the sound of each session that sends any, and may give it the microphone. This is loaded only with --audio.
import { AUDIO, librariesCure, MICROPHONE } from '../audio/capability.ts';
import { Microphone } from '../audio/microphone.ts';
import { SoundReceiver } from '../audio/receiver.ts';
import { loadAudio } from '../native/audio.ts';
import { whyUnavailable } from '../native/load.ts';
import type { Log } from '../os/log.ts';
import { Purpose } from '../relay/core/half.ts';
import type { Session, Sessions } from '../session/session.ts';

/** Says why not, if it cannot. */
export function canPlay(log: Log): boolean {
  const missing = whyUnavailable(loadAudio);
  if (missing) log.warn(`no sound: ${missing}; ${librariesCure()} on the host of the display`);
  return !missing;
}

/** `host` is the user's name for the other host. With `launched`, the server has had its options from us. */
export function playSound(sessions: Sessions, session: Session, launched: boolean, host?: string): void {
  const { link, half } = session;
  if (!link.capabilities.has(AUDIO))
    return half.warnOnce(
      launched
        ? 'no sound: the wlproxy on the host of the apps is too old for it; update it, as --install does'
        : 'no sound: the server does not send it; give the server --audio too, and update it if it lacks that',
    );
  const receiver = new SoundReceiver(half, host);
  const others = link.onChannel;
  link.onChannel = (channel, purpose, detail) =>
    purpose === Purpose.sound ? receiver.accept(channel) : others?.(channel, purpose, detail);
  sessions.on(session, 'link-lost', () => receiver.hangUp());
}

/** Only this lets the other half hear anything, whatever it asks for. */
export function giveMicrophone(sessions: Sessions, session: Session, host?: string): void {
  const { link, half } = session;
  if (!link.capabilities.has(AUDIO)) return;
  if (!link.capabilities.has(MICROPHONE))
    return half.warnOnce(
      'no microphone: the wlproxy on the host of the apps is too old for it; update it, as --install does',
    );
  const microphone = new Microphone(half, host);
  const others = link.onChannel;
  link.onChannel = (channel, purpose, detail) =>
    purpose === Purpose.microphone ? microphone.accept(channel) : others?.(channel, purpose, detail);
  sessions.on(session, 'link-lost', () => microphone.hangUp());
}
