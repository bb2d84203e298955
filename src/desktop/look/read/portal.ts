// The desktop's settings portal.
import { toPlain } from 'dbus-native';
import type { Bus } from '../../bus/bus.ts';
import { PORTAL } from '../../bus/portal.ts';
import { APPEARANCE, checkedLook, fromSchemas, hexOf, SCHEMAS, SCHEMES, SETTINGS } from '../keys.ts';
import type { Look, Namespaces } from '../keys.ts';

export interface PortalLook {
  /** GNOME's keys, which only some portals have. */
  readonly gnome: Look;
  /** What all desktops have agreed on. */
  readonly appearance: Look;
}

export async function readPortal(bus: Bus): Promise<PortalLook> {
  const call = { ...PORTAL, interface: SETTINGS, member: 'ReadAll', signature: 'as' };
  const all = toPlain<Namespaces<unknown>>(await bus.invoke({ ...call, body: [[APPEARANCE, ...SCHEMAS]] }));
  const { 'color-scheme': scheme, 'accent-color': accent, contrast } = all[APPEARANCE] ?? {};
  return {
    gnome: fromSchemas(all),
    appearance: checkedLook({
      'color-scheme': SCHEMES[Number(scheme)],
      // A part outside 0 to 1 means that there is none, and does not pass the check.
      'accent-rgb': Array.isArray(accent) && hexOf(accent.map((part) => 255 * part)),
      'high-contrast': contrast === undefined ? undefined : contrast === 1,
    }),
  };
}
