import { findOnPath } from '../../../os/processes.ts';

export const FUSE_CURE = 'install fuse3';

export const findFusermount = (): string | undefined => findOnPath('fusermount3') ?? findOnPath('fusermount');
