// Colour management across desktops. An image description is made again from its parameters wherever the compositor
// supports them all. Elsewhere its surfaces go untagged, as on a desktop without the protocol.
//
// Only parametric descriptions are offered, since the others cannot be checked or made again.
import { each, HANDLED, type Hook } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Hooks } from '../core/hooks.ts';
import { appSurface } from '../pictures/app-surface.ts';
import { surfaceOf } from '../scene/surface.ts';
import type { Replayer } from './replayer.ts';

const MANAGER = 'wp_color_manager_v1';
const CREATOR = 'wp_image_description_creator_params_v1';
const [PERCEPTUAL, NO_OUTPUT] = [0, 3];
const PARAMETRIC = 'feature 1';
/** ICC profiles and the two colour spaces of Windows. */
const HIDDEN_FEATURES = [0, 7, 8];
/** What the compositor must have said that it supports, for each of a creator's requests. */
const NEEDS: Record<string, (request: Message) => string> = {
  set_tf_named: (request) => `tf_named ${request.number(0)}`,
  set_primaries_named: (request) => `primaries_named ${request.number(0)}`,
  set_primaries: () => 'feature 2',
  set_tf_power: () => 'feature 3',
  set_luminances: () => 'feature 4',
  set_mastering_display_primaries: () => 'feature 5',
  set_mastering_luminance: () => 'feature 5',
  set_max_cll: () => PARAMETRIC,
  set_max_fall: () => PARAMETRIC,
};
/** Far from those that compositors count up. */
let lastIdentity = 0x7f000000;

interface Recipe {
  readonly manager: WlObject;
  readonly steps: Map<string, Message>;
}

export class Colours {
  /** By creator, and by description. */
  private readonly recipes = new WeakMap<WlObject, Recipe>();
  /** By a surface's colour management object. */
  private readonly wanted = new Map<WlObject, { recipe?: Recipe; intent: number }>();
  /** The managers and descriptions that have said all that they say. */
  private readonly answered = new WeakSet<WlObject>();
  private readonly unanswered = new Set<WlObject>();
  private supported = new Set<string>();
  private isUsed = false;

  constructor(
    private readonly connection: Connection,
    private readonly replayer: Replayer,
  ) {}

  hooks(): Hooks {
    const { recipes, answered } = this;
    const noteSupport: Hook = (event) => {
      this.noteSupport(event);
      const isHidden =
        event.signature.name === 'supported_feature' && HIDDEN_FEATURES.includes(event.number(0));
      return isHidden || answered.has(event.target) ? HANDLED : undefined;
    };
    const noteAnswer: Hook = ({ target }) => {
      this.unanswered.delete(target);
      return answered.has(target) ? HANDLED : void answered.add(target);
    };
    const describe: Hook = (request) => {
      this.expect(request.object(0));
      if (request.target.linkId !== 0) return;
      this.answerAlone(request.object(0));
      return HANDLED;
    };
    const named = (owner: string, names: string): string[] =>
      names.split(' ').map((name) => `${owner}.${name}`);
    return {
      requests: {
        [`${MANAGER}.create_parametric_creator`]: (request) => {
          recipes.set(request.object(0), { manager: request.target, steps: new Map() });
          return HANDLED;
        },
        ...each<Hook>(named(CREATOR, Object.keys(NEEDS).join(' ')), (request) => {
          recipes.get(request.target)?.steps.set(request.signature.name, request);
          return HANDLED;
        }),
        [`${CREATOR}.create`]: (request) => {
          const [description, recipe] = [request.object(0), recipes.get(request.target) as Recipe];
          recipes.set(description, recipe);
          this.expect(description);
          if (!this.make(recipe, description)) this.answerAlone(description);
          return HANDLED;
        },
        ...each(
          [
            'wp_color_management_output_v1.get_image_description',
            ...named('wp_color_management_surface_feedback_v1', 'get_preferred get_preferred_parametric'),
          ],
          describe,
        ),
        'wp_image_description_v1.get_information': (request) => {
          if (request.target.linkId !== 0) return;
          this.describeSrgb(request.object(0));
          return HANDLED;
        },
        'wp_color_management_surface_v1.set_image_description': (request) => this.want(request),
        'wp_color_management_surface_v1.unset_image_description': (request) => this.want(request),
      },
      events: {
        ...each(
          named(MANAGER, 'supported_intent supported_feature supported_tf_named supported_primaries_named'),
          noteSupport,
        ),
        ...each([`${MANAGER}.done`, ...named('wp_image_description_v1', 'ready ready2 failed')], noteAnswer),
      },
    };
  }

  detach(): void {
    this.supported = new Set();
    for (const description of this.unanswered) this.answerAlone(description);
  }

  /** For a global that no compositor will greet now. */
  greet(object: WlObject): void {
    if (object.type.name !== MANAGER || this.answered.has(object)) return;
    this.answered.add(object);
    this.connection.emit(object, 'supported_intent', PERCEPTUAL);
    this.connection.emit(object, 'done');
  }

  /** Tags the surfaces again, once the new compositor has said what it supports. */
  restore(): void {
    const { connection } = this;
    const { channel } = connection;
    const tagAll = (): void => {
      for (const object of channel.isOpen ? this.wanted.keys() : []) this.tag(object);
    };
    if (this.isUsed)
      connection.send(connection.ids.display, 'sync', connection.create('wl_callback', 1, tagAll));
  }

  private noteSupport(event: Message): void {
    this.supported.add(`${event.signature.name.replace('supported_', '')} ${event.number(0)}`);
  }

  private expect(description: WlObject): void {
    this.unanswered.add(description);
    description.onDestroy(() => this.unanswered.delete(description));
  }

  private answerAlone(description: WlObject): void {
    const { connection } = this;
    this.unanswered.delete(description);
    this.answered.add(description);
    if (!this.recipes.has(description))
      connection.emit(description, 'failed', NO_OUTPUT, 'there is no such output');
    else if (description.version < 2) connection.emit(description, 'ready', ++lastIdentity);
    else connection.emit(description, 'ready2', 0, ++lastIdentity);
  }

  private describeSrgb(information: WlObject): void {
    const emit = (name: string, ...args: number[]): void => this.connection.emit(information, name, ...args);
    const primaries = [640, 330, 300, 600, 150, 60, 312.7, 329].map((each) => Math.round(1000 * each));
    const [SRGB, GAMMA_22] = [1, 2];
    emit('primaries', ...primaries);
    emit('primaries_named', SRGB);
    emit('tf_named', GAMMA_22);
    emit('luminances', 2000, 80, 80);
    emit('target_primaries', ...primaries);
    emit('target_luminance', 2000, 80);
    emit('done');
  }

  /** Returns whether the present compositor can make it. */
  private make({ manager, steps }: Recipe, description: WlObject): boolean {
    const { connection } = this;
    const needs = [PARAMETRIC, ...[...steps].map(([name, request]) => NEEDS[name](request))];
    const maker = needs.every((each) => this.supported.has(each)) && this.replayer.makerFor(manager);
    if (!maker) return false;
    const creator = connection.create(CREATOR, maker.linkVersion);
    connection.send(maker, 'create_parametric_creator', creator);
    for (const [name, { args }] of steps) connection.send(creator, name, ...args);
    description.linkVersion = maker.linkVersion;
    connection.send(creator, 'create', description);
    connection.retire(creator);
    return true;
  }

  private want(request: Message): typeof HANDLED | void {
    const { target } = request;
    const description = request.args.length > 0 ? request.object(0) : undefined;
    if (!this.wanted.has(target)) target.onDestroy(() => this.wanted.delete(target));
    const intent = description ? request.number(1) : PERCEPTUAL;
    this.wanted.set(target, { recipe: description && this.recipes.get(description), intent });
    this.isUsed = true;
    if (description && !this.supported.has(`intent ${intent}`)) request.args[1] = PERCEPTUAL;
    if (!description || description.linkId !== 0) return;
    this.tag(target);
    return HANDLED;
  }

  /** With a description of our own, since the app's belongs to an earlier compositor or is gone. */
  private tag(object: WlObject): void {
    const { connection } = this;
    const wanted = this.wanted.get(object);
    if (!wanted?.recipe || object.linkId === 0) return;
    const surface = surfaceOf(object);
    const { channel } = connection;
    const use = (isReady: boolean): void => {
      if (!channel.isOpen) return;
      if (isReady && this.wanted.get(object) === wanted && !surface.object.destroyed) {
        const intent = this.supported.has(`intent ${wanted.intent}`) ? wanted.intent : PERCEPTUAL;
        connection.send(object, 'set_image_description', description, intent);
        appSurface(connection, surface.object).commitIfSettled();
      }
      connection.send(description, 'destroy');
      connection.retire(description);
    };
    const description = connection.create('wp_image_description_v1', object.linkVersion, ({ signature }) =>
      connection.schedule(() => use(signature.name !== 'failed')),
    );
    if (!this.make(wanted.recipe, description)) connection.send(object, 'unset_image_description');
  }
}
