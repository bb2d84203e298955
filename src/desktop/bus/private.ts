// The items' connection to the apps' private bus. A name that they ask for there is theirs alone: the host's own
// service of that name makes way. The bus lists a portal's name as activatable, which is how GTK 4 looks for one.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Log } from '../../os/log.ts';
import { delay, factsOf } from '../../os/processes.ts';
import { keepUp } from '../../os/upkeep.ts';
import { connectBus, DAEMON, OWNER, type Bus } from './bus.ts';

export interface PrivateBus {
  readonly address: string;
  /** The first in which the bus looks for service files. */
  readonly folder?: string;
}

const REPLACE_EXISTING = 2;
const LEAVING_MS = 1000;

/** Resolves with a function that undoes it. */
async function advertise(bus: Bus, folder: string, name: string): Promise<() => void> {
  const file = join(folder, `${name}.service`);
  const write = (): void => writeFileSync(file, `[D-BUS Service]\nName=${name}\nExec=/bin/false\n`);
  write();
  const stop = keepUp(file, write);
  await bus.invokeDbus({ member: 'ReloadConfig' });
  return () => (stop(), rmSync(file, { force: true }));
}

/** A named session may have started the host's service before its first `--desktop`. An app of the user's stays. */
async function endIfStartedByBus(bus: Bus, name: string): Promise<void> {
  const pidOf = async (owner: string): Promise<number> =>
    Number(await bus.invokeDbus({ member: 'GetConnectionUnixProcessID', signature: 's', body: [owner] }));
  const [daemon, pid] = [await pidOf(DAEMON), await pidOf(name)];
  if (factsOf(pid)?.session !== daemon) return;
  process.kill(pid, 'SIGTERM');
  for (let waited = 0; waited < LEAVING_MS && (await bus.nameHasOwner(name)); waited += 20) await delay(20);
}

export async function connectPrivateBus({ address, folder }: PrivateBus, log: Log): Promise<Bus> {
  const bus = await connectBus(address, log);
  const [request, release] = [bus.requestName.bind(bus), bus.releaseName.bind(bus)];
  const advertised = new Map<string, (() => void) | void>();
  const note = (error: Error): void => log.debug(`D-Bus: ${error.message}`);
  const take = async (name: string, flags: number): Promise<number> => {
    const ask = async (): Promise<number> => request(name, flags | REPLACE_EXISTING);
    let result = await ask();
    if (!OWNER.includes(result)) result = await endIfStartedByBus(bus, name).catch(note).then(ask);
    // The bus reads all its service files again each time, which delays the command.
    if (OWNER.includes(result) && folder && name.startsWith('org.freedesktop.portal.'))
      advertised.set(name, await advertise(bus, folder, name).catch(note));
    return result;
  };
  const taken = new Map<string, Promise<number>>();
  const requestName = (name: string, flags: number): Promise<number> =>
    taken.get(name) ?? (taken.set(name, take(name, flags)).get(name) as Promise<number>);
  const releaseName = async (name: string): Promise<number> => {
    await taken.get(name);
    advertised.get(name)?.();
    for (const names of [taken, advertised]) names.delete(name);
    return release(name);
  };
  return Object.assign(bus, { requestName, releaseName });
}
