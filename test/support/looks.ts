// A desktop whose settings portal a test controls.
import { Variant } from 'dbus-native';
import { PORTAL } from '../../src/desktop/bus/portal.ts';
import { APPEARANCE, SETTINGS } from '../../src/desktop/look/keys.ts';
import { startBus } from './buses.ts';

export const [DARK, LIGHT] = [1, 2].map((scheme) => ({
  [APPEARANCE]: { 'color-scheme': new Variant('u', scheme) },
}));

/** A bus with the portal on it. `change` replaces all its settings. */
export async function startPortal(t, settings) {
  const bus = await startBus(t);
  const { emit } = await bus.serve(PORTAL.destination, PORTAL.path, {
    name: SETTINGS,
    methods: { ReadAll: { in: { namespaces: 'as' }, out: { value: 'a{sa{sv}}' }, handler: () => settings } },
    signals: { SettingChanged: { args: { namespace: 's', key: 's', value: 'v' } } },
  });
  const change = (next) => {
    settings = next;
    for (const [namespace, keys] of Object.entries(next))
      for (const [key, value] of Object.entries(keys)) emit.SettingChanged(namespace, key, value);
  };
  return { ...bus, change };
}
