// Serves the look as the settings portal, and tells running apps of its changes. It answers from what it has, since
// apps wait for the answer before they draw.
import { messageType, Variant } from 'dbus-native';
import type { Bus } from '../../bus/bus.ts';
import { servePortal } from '../../bus/portal.ts';
import { APPEARANCE, partsOf, SCHEMES, SETTINGS, toSchemas, type Look, type Namespaces } from '../keys.ts';
import { keyPath } from './dconf.ts';
import { schemeName } from './qt.ts';

const KDE_PALETTE_CHANGED = 0;

function namespacesOf(look: Look): Namespaces<Variant> {
  const accent = look['accent-rgb'];
  return {
    [APPEARANCE]: {
      'color-scheme': new Variant('u', SCHEMES.indexOf(look['color-scheme'] ?? 'default')),
      contrast: new Variant('u', Number(look['high-contrast'] ?? false)),
      'accent-color': new Variant('(ddd)', accent ? partsOf(accent).map((part) => part / 255) : [-1, -1, -1]),
    },
    ...toSchemas(look),
    'org.kde.kdeglobals.General': { ColorScheme: new Variant('s', schemeName(look)) },
  };
}

const matches = (name: string, pattern: string): boolean =>
  pattern === '' || pattern === name || (pattern.endsWith('*') && name.startsWith(pattern.slice(0, -1)));

/** Resolves with a function for each new look, which must be in the files by then. `database` is dconf's name. */
export async function serveSettings(bus: Bus, database: string): Promise<(look: Look) => void> {
  let all = namespacesOf({});
  const read = ({ namespace, key }: { namespace: string; key: string }): Variant => {
    if (Object.hasOwn(all, namespace) && Object.hasOwn(all[namespace], key)) return all[namespace][key];
    const dbusName = 'org.freedesktop.portal.Error.NotFound';
    throw Object.assign(new Error('there is no such setting'), { dbusName });
  };
  const one = { in: { namespace: 's', key: 's' }, out: { value: 'v' } };
  const { emit } = await servePortal(bus, 2, {
    name: SETTINGS,
    methods: {
      ReadOne: { ...one, handler: read },
      Read: { ...one, handler: (asked: Parameters<typeof read>[0]) => new Variant('v', read(asked)) },
      ReadAll: {
        in: { namespaces: 'as' },
        out: { value: 'a{sa{sv}}' },
        handler: ({ namespaces }: { namespaces: string[] }) =>
          Object.entries(all)
            .filter(([name]) => !namespaces.length || namespaces.some((pattern) => matches(name, pattern)))
            .map(([name, keys]) => [name, Object.entries(keys)]),
      },
    },
    signals: { SettingChanged: { args: { namespace: 's', key: 's', value: 'v' } } },
  });
  const signal = (path: string, face: string, member: string, signature: string, body: unknown[]): void => {
    const head = { type: messageType.signal, serial: bus.serial++, path, interface: face, member };
    bus.connection.message({ ...head, signature, body });
  };
  return (look) => {
    const before = all;
    all = namespacesOf(look);
    for (const namespace of Object.keys({ ...before, ...all })) {
      for (const key of Object.keys({ ...before[namespace], ...all[namespace] })) {
        const value = all[namespace]?.[key];
        if (JSON.stringify(value) === JSON.stringify(before[namespace]?.[key])) continue;
        if (value) emit.SettingChanged(namespace, key, value);
        const change = [keyPath(namespace, key), [''], ''];
        if (namespace.startsWith('org.gnome.'))
          signal(`/ca/desrt/dconf/${database}`, 'ca.desrt.dconf.Writer', 'Notify', 'sass', change);
      }
    }
    signal('/KGlobalSettings', 'org.kde.KGlobalSettings', 'notifyChange', 'ii', [KDE_PALETTE_CHANGED, 0]);
  };
}
