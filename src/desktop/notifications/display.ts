import type { DisplaySide } from '../sides.ts';

export const open = (): DisplaySide => () => {};
