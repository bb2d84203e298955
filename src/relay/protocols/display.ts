// wl_display speaks of objects by number, in an event's uint and in an error's text.
import { HANDLED } from '../../peer/hooks.ts';
import { DisplayError } from '../../wayland/errors.ts';
import type { Handler } from '../core/handler.ts';

export const display: Handler = {
  both(connection) {
    const { ids } = connection;
    const [from, outward] =
      connection.half.role === 'display' ? (['socket', 'linkId'] as const) : (['link', 'id'] as const);
    return {
      events: {
        'wl_display.delete_id'(event) {
          const object = ids.find(from, event.number(0));
          if (!object || object === ids.display) return HANDLED;
          const id = (event.args[0] = object[outward]);
          ids.forget(object);
          return id === 0 ? HANDLED : undefined;
        },
        'wl_display.error'(event) {
          if (!event.optionalObject(0)?.[outward]) {
            event.args[0] = ids.display;
            event.args[1] = DisplayError.implementation;
          }
          event.args[2] = event
            .string(2)
            .replace(/\b(\w+)([@#])(\d+)/g, (text, name: string, sign: string, id: string) => {
              const object = ids.find(from, Number(id));
              return object?.type.name === name && object[outward]
                ? `${name}${sign}${object[outward]}`
                : text;
            });
          connection.debug(`the compositor reports an error: ${event.string(2)}`);
        },
      },
    };
  },
};
