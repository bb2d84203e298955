// Selections and drag and drop: whoever wants the data sends an fd for its owner to write to.
import { each } from '../../peer/hooks.ts';
import type { Handler } from '../core/handler.ts';
import { asPipe } from '../fds/pipes.ts';

export const dataDevice: Handler = {
  fds: each(
    [
      'wl_data_offer.receive',
      'wl_data_source.send',
      'zwp_primary_selection_offer_v1.receive',
      'zwp_primary_selection_source_v1.send',
      'zwlr_data_control_offer_v1.receive',
      'zwlr_data_control_source_v1.send',
      'ext_data_control_offer_v1.receive',
      'ext_data_control_source_v1.send',
    ],
    asPipe(1),
  ),
};
