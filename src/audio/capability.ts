// All that a half needs to know of sound while it is off.
import { packageName } from '../os/packages.ts';

/** The display half lists it if it will play sound, and the app half if it would send it. */
export const AUDIO = 'audio';
/** The display half lists it if its user gives the microphone, and the app half wherever it lists `AUDIO`. */
export const MICROPHONE = 'microphone';

export const librariesCure = (): string => `install ${packageName('soundLibraries')}`;
