import type { DisplayContext, DisplaySide } from '../sides.ts';
import { carryFiles } from './carrier.ts';
import { Place } from './place.ts';

export function open({ log }: DisplayContext): DisplaySide {
  const place = new Place(log);
  return (visit) => carryFiles(visit, place);
}
