// What `wlproxy doctor` finds out about sound. A host may be either end, so it is checked as both.
import { librariesCure } from '../audio/capability.ts';
import { installedServers, serverCure } from '../audio/servers.ts';
import { outputCure } from '../audio/speaker.ts';
import { whyNoStream } from '../audio/stream.ts';
import { loadAudio } from '../native/audio.ts';
import { whyUnavailable } from '../native/load.ts';
import { lacking, passed, type Check } from './check.ts';

const ANSWER_MS = 3000;

export function soundChecks(): Check[] {
  const missing = whyUnavailable(loadAudio);
  const [server] = installedServers();
  return [
    missing
      ? lacking('sound libraries', missing, `${librariesCure()}, for --audio`)
      : passed('sound libraries', 'present'),
    server
      ? passed('sound for apps', `through a private ${server.name}`)
      : lacking('sound for apps', 'no sound server is installed, which --audio needs', serverCure()),
  ];
}

/** Only the display's host plays. */
export async function outputChecks(): Promise<Check[]> {
  if (whyUnavailable(loadAudio)) return [];
  const failure = await whyNoStream({ application: 'wlproxy', name: 'doctor' }, ANSWER_MS);
  return [
    failure
      ? lacking('sound output', `cannot play on this host (${failure})`, `${outputCure()}, for --audio`)
      : passed('sound output', 'a sound server answers'),
  ];
}
