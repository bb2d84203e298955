// Two apps of one remote host trade through both halves and the compositor, and their lists must arrive untouched.
//
// So a source offers each such type a second time, under a private name that tells its host. No app knows that twin, and
// no half converts it. A half that finds a twin of its own host in an offer asks for it in the type's place. That also
// works between two links to one host, and through a clipboard manager that keeps every type.
import { each, HANDLED, type Hook } from '../../../peer/hooks.ts';
import type { Message } from '../../../peer/message.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import type { Connection } from '../../core/connection.ts';
import type { Hooks } from '../../core/hooks.ts';
import { onOffers, onSources } from '../data-device.ts';
import { isAboutFiles, PORTAL_TYPES } from './formats.ts';

const TWIN = 'application/x-wlproxy-';
const LONGEST_TYPE = 200;

export const isTwin = (type: string): boolean => type.startsWith(TWIN);
const needsTwin = (type: string): boolean => type.length <= LONGEST_TYPE && isAboutFiles(type);

export class Twins {
  /** The offers that come from the apps' own host. */
  private readonly fromHome = new WeakMap<WlObject, Set<string>>();
  /** Messages that have had a twin's name, and now have the type's. */
  readonly renamed = new WeakSet<Message>();

  constructor(
    private readonly connection: Connection,
    private readonly host: () => string,
  ) {}

  isFromHome(offer: WlObject): boolean {
    return this.fromHome.has(offer);
  }

  hooks(): Hooks {
    return {
      requests: {
        ...each<Hook>(onSources('offer'), (request) => this.offerTwin(request)),
        ...each<Hook>(onOffers('receive'), ({ target, args }) => {
          const type = args[0] as string;
          if (this.fromHome.get(target)?.has(type)) args[0] = this.twinOf(type);
        }),
      },
      events: {
        ...each<Hook>(onOffers('offer'), (event) => this.hideTwin(event)),
        ...each<Hook>(onSources('send'), (event) => {
          const type = this.typeOf(event.string(0));
          if (!type) return;
          event.args[0] = type;
          this.renamed.add(event);
        }),
      },
    };
  }

  private twinOf(type: string): string {
    return `${TWIN}${this.host()}-${type.replace(/[^\w.-]/g, (sign) => `+${Buffer.from(sign, 'latin1').toString('hex')}`)}`;
  }

  private typeOf(twin: string): string | undefined {
    if (!isTwin(twin) || !twin.startsWith(this.twinOf(''))) return undefined;
    const type = twin
      .slice(this.twinOf('').length)
      .replace(/\+([\da-f]{2})/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
    return needsTwin(type) ? type : undefined;
  }

  /** The portal's keys have only the twin, since toolkits prefer them to a list that would work. */
  private offerTwin(request: Message): void {
    const { connection } = this;
    const [source, type] = [request.target, request.string(0)];
    if (!needsTwin(type) || source.linkId === 0) return;
    if (!PORTAL_TYPES.includes(type))
      connection[connection.half.role === 'app' ? 'send' : 'emit'](source, 'offer', type);
    request.args[0] = this.twinOf(type);
  }

  private hideTwin(event: Message): typeof HANDLED | undefined {
    if (PORTAL_TYPES.includes(event.string(0))) return HANDLED;
    const type = this.typeOf(event.string(0));
    if (!type) return undefined;
    this.fromHome.set(event.target, (this.fromHome.get(event.target) ?? new Set<string>()).add(type));
    if (!PORTAL_TYPES.includes(type)) return HANDLED;
    event.args[0] = type;
    return undefined;
  }
}
