import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { findFfmpeg } from '../../../native/video/find-ffmpeg.mjs';
import { folder, needs } from '../../support/processes.ts';

t.test("the flags change with FFmpeg's version, so the addon is compiled again", needs('c++'), async (t) => {
  const headers = folder(t);
  const flagsWith = (major) => {
    for (const name of ['libavcodec', 'libavutil']) {
      fs.mkdirSync(join(headers, name), { recursive: true });
      fs.writeFileSync(
        join(headers, name, 'version.h'),
        `#define ${name.toUpperCase()}_VERSION_MAJOR ${major}\n`,
      );
    }
    return findFfmpeg(['c++', '-I', headers]).compile;
  };
  t.same(flagsWith(60), flagsWith(60));
  t.notSame(flagsWith(60), flagsWith(61));
});
