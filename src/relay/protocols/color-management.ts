// ICC profiles cross as files.
import { fstatSync, readSync } from 'node:fs';
import type { Message } from '../../peer/message.ts';
import type { Handler } from '../core/handler.ts';
import { asFile, LARGEST_FILE, type Extent } from '../fds/files.ts';

const IccError = { badFd: 2, badSize: 3, outOfFile: 4 } as const;

/** The compositor sees only our copy, so faults in the app's file are raised here. */
function iccExtent(request: Message): Extent {
  const [fd, offset, length] = [request.number(0), request.number(1), request.number(2)];
  const stat = fstatSync(fd);
  try {
    if (!stat.isFile()) throw new Error('not a file');
    readSync(fd, Buffer.alloc(1), 0, 1, 0);
  } catch {
    throw request.error(IccError.badFd, 'the ICC file is not seekable and readable');
  }
  if (length === 0 || length > LARGEST_FILE)
    throw request.error(IccError.badSize, `an ICC profile cannot have ${length} bytes`);
  if (offset + length > stat.size) {
    throw request.error(
      IccError.outOfFile,
      `${length} bytes at ${offset} reach outside an ICC file of ${stat.size}`,
    );
  }
  request.args[1] = 0;
  return { offset, length };
}

export const colorManagement: Handler = {
  fds: {
    'wp_image_description_creator_icc_v1.set_icc_file': asFile(0, iccExtent),
    'wp_image_description_info_v1.icc_file': asFile(0, (event) => ({ offset: 0, length: event.number(1) })),
  },
};
