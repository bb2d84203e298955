// Selections and drag and drop: whoever wants the data sends an fd for its owner to write to.
import { each } from '../../peer/hooks.ts';
import type { Handler } from '../core/handler.ts';
import { asPipe } from '../fds/pipes.ts';

const FAMILIES = [
  'wl_data_*',
  'zwp_primary_selection_*_v1',
  'zwlr_data_control_*_v1',
  'ext_data_control_*_v1',
];

const inEachFamily = (kind: string, message: string): string[] =>
  FAMILIES.map((family) => `${family.replace('*', kind)}.${message}`);

/** The full names of a message that every kind of offer has, or every kind of source. */
export const onOffers = (message: string): string[] => inEachFamily('offer', message);
export const onSources = (message: string): string[] => inEachFamily('source', message);

export const dataDevice: Handler = { fds: each([...onOffers('receive'), ...onSources('send')], asPipe(1)) };
