// A notification as it crosses the link, with its limits.
import { line, list, text, whole } from '../checks.ts';
import type { Fields } from '../wire.ts';

export const NOTIFICATIONS = {
  destination: 'org.freedesktop.Notifications',
  path: '/org/freedesktop/Notifications',
  interface: 'org.freedesktop.Notifications',
};

export const Closed = { expired: 1, dismissed: 2, byApp: 3, otherwise: 4 } as const;
export const Urgency = { low: 0, normal: 1, critical: 2 } as const;
/** The action of a click on the notification itself. */
export const DEFAULT = 'default';
export const ICON_SIZE = 128;
/** So many may come at once, and so many wait for a desktop. */
export const BURST = 30;
/** Beyond these the oldest is closed. */
export const MOST_STANDING = 200;

export interface Notice {
  readonly app: string;
  readonly summary: string;
  readonly body: string;
  readonly actions: readonly (readonly [key: string, label: string])[];
  readonly urgency: number;
  /** In milliseconds. It is 0 for never, and -1 for the desktop's choice. */
  readonly timeout: number;
  readonly transient: boolean;
  readonly resident: boolean;
  /** In percent. */
  readonly progress?: number;
}

/** The app half checks too, so that an app gets its error while no desktop is there. */
export function checkedNotice(fields: Fields): Notice {
  return {
    app: line(fields.app, "an app's name", 200),
    summary: line(fields.summary, 'a summary', 1000),
    body: text(fields.body, 'a body', 10_000),
    actions: list(fields.actions, 'the list of actions', 16).map((action) => {
      const [key, label] = list(action, 'an action', 2);
      text(key, "an action's key", 1000);
      return [(key ?? '') as string, line(label, "an action's label", 200)];
    }),
    urgency: whole(fields.urgency ?? Urgency.normal, 'the urgency', Urgency.low, Urgency.critical),
    timeout: whole(fields.timeout ?? -1, 'the timeout', -1, 2 ** 31 - 1),
    transient: fields.transient === true,
    resident: fields.resident === true,
    progress: fields.progress === undefined ? undefined : whole(fields.progress, 'the progress', 0, 100),
  };
}
