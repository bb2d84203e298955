import type { AppSide } from '../sides.ts';

export const start = (): Promise<AppSide> => Promise.resolve({ attach() {} });
