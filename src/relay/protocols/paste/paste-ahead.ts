// SDL 2 gives up on a paste that is silent for 14 ms, which is less than most round trips. Short text
// therefore crosses ahead of a paste shortcut, and the app half has it when the app asks.
import type { Connection } from '../../core/connection.ts';
import type { Handler } from '../../core/handler.ts';
import { PASTE_AHEAD } from '../../core/records.ts';
import { readAhead } from './read-ahead.ts';
import { servePastes } from './serve.ts';

const agreed = ({ half }: Connection): boolean => half.link.capabilities.has(PASTE_AHEAD);

export const pasteAhead: Handler = {
  app: (connection) => (agreed(connection) ? servePastes(connection) : {}),
  display: (connection) => (agreed(connection) ? readAhead(connection) : {}),
};
