import type { AppContext, AppSide } from '../sides.ts';
import { carryFiles } from './carrier.ts';
import { Place } from './place.ts';

export function start({ log }: AppContext): Promise<AppSide> {
  const place = new Place(log);
  return Promise.resolve({ attach: (visit) => carryFiles(visit, place) });
}
