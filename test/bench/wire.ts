// The shaper of wire.cc. It is a process of its own, so nothing that the benchmark does can hold up the link.
import fs from 'node:fs';
import { join } from 'node:path';
import { buildForTests } from '../../native/build.mjs';
import { awaitSocket } from '../support/halves.ts';
import { folder, launch, root } from '../support/processes.ts';
import { mapFile } from '../support/raw.ts';

let built;

export async function startWire(t, target, { roundTripMs = 0, megabits = Infinity }) {
  await (built ??= buildForTests('wire', [join(import.meta.dirname, 'wire.cc')], []));
  const runtime = folder(t);
  const [path, file] = [join(runtime, 'shaped'), join(runtime, 'dials')];
  fs.writeFileSync(file, Float64Array.of(megabits, 0, 0));
  const fd = fs.openSync(file, 'r+');
  const dials = new Float64Array(mapFile(fd, fs.fstatSync(fd).size).buffer);
  fs.closeSync(fd);
  const words = [join(root, 'native/build/test/wire'), path, target, file, `${roundTripMs / 2}`];
  await awaitSocket(launch(t, words), path);
  return {
    path,
    /** Toward the target, and back. */
    get bytes() {
      return [dials[1], dials[2]];
    },
    set megabits(rate) {
      dials[0] = rate;
    },
  };
}
