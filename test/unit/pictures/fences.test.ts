// The order of requests around pending fences, against a model of a compositor that gets them directly.
import { fstatSync, openSync } from 'node:fs';
import t from 'tap';
import { Message } from '../../../src/peer/message.ts';
import { LIMITS } from '../../../src/relay/core/limits.ts';
import { HeldRequests } from '../../../src/relay/pictures/order/held-requests.ts';
import { scene } from '../../../src/relay/scene/scene.ts';
import { builtinProtocols } from '../../../src/wayland/builtin.ts';
import { WlObject } from '../../../src/wayland/objects.ts';
import { signatureNamed } from '../../../src/wayland/signatures.ts';
import { seeded } from '../../support/random.ts';

const protocols = builtinProtocols();
const roleHooks = scene.both().requests;

/** A gate between an app and a list of what has passed. An attach with a `fence` makes its commit wait. */
function newScene() {
  const [sent, passed, abandoned] = [[], [], []];
  const [attached, globals, watching] = [new Map(), new Map(), new Map()];
  const pass = (request) => {
    const { target, signature } = request;
    passed.push(request);
    roleHooks[signature.fullName]?.(request);
    if (signature.name === 'attach') attached.set(target, request.fence);
    if (signature.name === 'commit') {
      if (attached.get(target)?.pending && !abandoned.includes(target)) throw new Error('an early commit');
      attached.delete(target);
    }
    if (signature.destructor) target.destroy();
  };
  const drain = () => {
    for (let request; (request = gate.next());) pass(request);
  };
  const gate = new HeldRequests(
    {
      watch(surface, onSignal) {
        const fence = attached.get(surface);
        if (!fence?.pending) return undefined;
        watching.set(fence, onSignal);
        return () => watching.delete(fence);
      },
      abandon: (surface) => abandoned.push(surface),
    },
    drain,
  );
  const make = (name) => new WlObject(protocols(name), 99);
  const use = (name) => globals.get(name) ?? globals.set(name, make(name)).get(name);
  /** Fills in a new object, and returns it, or else the request. */
  const send = (target, name, args = [], fence = undefined) => {
    const signature = signatureNamed(target.type.requests, name);
    const [index] = signature.newArgs;
    const made = index === undefined ? undefined : make(signature.args[index].interface);
    const request = new Message(target, signature, made ? args.toSpliced(index, 0, made) : args);
    sent.push(Object.assign(request, { fence }));
    if (gate.admit(request)) pass(request);
    drain();
    return made ?? request;
  };
  const surface = () => send(use('wl_compositor'), 'create_surface');
  return {
    ...{ gate, sent, passed, abandoned, watching, make, use, send, surface },
    subsurface: (child, parent) => send(use('wl_subcompositor'), 'get_subsurface', [child, parent]),
    toplevel: (of) => send(send(use('xdg_wm_base'), 'get_xdg_surface', [of]), 'get_toplevel'),
    /** Returns the way to signal the commit's fence. */
    draw(on, buffer = make('wl_buffer')) {
      const fence = { pending: true };
      send(on, 'attach', [buffer, 0, 0], fence);
      send(on, 'commit');
      return () => {
        fence.pending = false;
        watching.get(fence)?.();
      };
    },
    commits: (on) => passed.includes(send(on, 'commit')),
    syncs() {
      send(use('wl_display'), 'sync');
      return passed.at(-1) === sent.at(-1);
    },
  };
}

/** What each surface shows, by whose commit, and the order of the requests that have events. */
function meaningOf(requests, numberOf) {
  const [states, regions, owners, dead] = [new Map(), new Map(), new Map(), new Set()];
  const [shown, answers] = [{}, []];
  const stateOf = (surface) =>
    states.get(surface) ?? states.set(surface, { pending: [], cached: [], children: new Set() }).get(surface);
  const waits = ({ parent, sync }) => Boolean(parent) && (sync || waits(parent));
  const apply = (state, by) => {
    if (state.cached.length > 0) (shown[state.name] ??= []).push(`${state.cached.splice(0)} by ${by}`);
    for (const child of state.children) if (waits(child)) apply(child, by);
  };
  for (const request of requests) {
    const { target, signature, args } = request;
    const number = numberOf.get(request);
    if ([target, ...args].some((object) => dead.has(object))) answers.push(`an error at ${number}`);
    if (signature.destructor) dead.add(target);
    const state = stateOf(owners.get(target) ?? target);
    const effects = {
      create_surface: () => (stateOf(args[0]).name = number),
      get_viewport: () => owners.set(args[0], args[1]),
      get_subsurface() {
        owners.set(args[0], args[1]);
        Object.assign(stateOf(args[1]), { parent: stateOf(args[2]), sync: true });
        stateOf(args[2]).children.add(stateOf(args[1]));
      },
      set_sync: () => (state.sync = true),
      set_desync: () => (state.sync = false),
      set_position: () => state.parent.pending.push(number),
      add: () => regions.set(target, number),
      set_input_region: () => state.pending.push(`region ${regions.get(args[0])}`),
      feedback: () => stateOf(args[0]).pending.push(number),
      commit() {
        state.cached.push(...state.pending.splice(0), number);
        if (!waits(state)) apply(state, number);
      },
      destroy() {
        if (target.type.name === 'wp_viewport') state.pending.push(number);
        if (target.type.name !== 'wl_subsurface') return;
        state.parent.children.delete(state);
        state.parent = undefined;
      },
    };
    if (['attach', 'frame', 'set_destination'].includes(signature.name)) state.pending.push(number);
    if (['sync', 'set_cursor', 'get_viewport', 'get_subsurface'].includes(signature.name))
      answers.push(number);
    effects[signature.name]?.();
  }
  return { shown, answers };
}

function playAtRandom(random) {
  const scene = newScene();
  const { send, use, make } = scene;
  const windows = Array.from({ length: 5 }, () => ({ surface: scene.surface() }));
  const newRegion = () => send(use('wl_compositor'), 'create_region');
  const signals = [];
  let [region, buffer] = [newRegion(), make('wl_buffer')];
  const signalOne = () => signals.splice(random.int(signals.length), 1)[0]?.();
  const moves = [
    signalOne,
    ({ surface }) => signals.push(scene.draw(surface, random.chance(0.3) ? buffer : undefined)),
    ({ surface }) => send(surface, 'commit'),
    ({ surface }) => send(surface, 'commit'),
    ({ surface }) => send(surface, 'frame'),
    ({ surface }) => send(surface, 'set_input_region', [region]),
    ({ surface }) => send(use('wp_presentation'), 'feedback', [surface]),
    ({ surface }) => random.chance(0.2) && send(use('wl_pointer'), 'set_cursor', [0, surface, 0, 0]),
    () => send(region, 'add', [0, 0, 1, 1]),
    () => (send(region, 'destroy'), (region = newRegion())),
    () => (send(buffer, 'destroy'), (buffer = make('wl_buffer'))),
    () => scene.syncs(),
    (it) => {
      it.viewport ??= send(use('wp_viewporter'), 'get_viewport', [it.surface]);
      if (random.chance(0.8)) return send(it.viewport, 'set_destination', [1, 1]);
      send(it.viewport, 'destroy');
      it.viewport = undefined;
    },
    ...Array(3).fill((it) => {
      const parent = random.pick(windows.slice(0, windows.indexOf(it)));
      if (!it.role) return parent && (it.role = scene.subsurface(it.surface, parent.surface));
      const name = random.pick(['set_sync', 'set_desync', 'set_desync', 'set_position', 'destroy']);
      send(it.role, name);
      if (name === 'destroy') it.role = undefined;
    }),
  ];
  for (let step = 0; step < 150; step++) random.pick(moves)(random.pick(windows));
  while (signals.length > 0) signalOne();
  return scene;
}

t.test('requests mean what they would without fences, whenever those signal', async (t) => {
  let reordered = 0;
  for (let seed = 0; seed < 300; seed++) {
    const { sent, passed, watching } = playAtRandom(seeded(seed));
    const numberOf = new Map(sent.map((request, index) => [request, index]));
    const [found, wanted] = [passed, sent].map((list) => [list.length, meaningOf(list, numberOf)]);
    if (JSON.stringify(found) !== JSON.stringify(wanted) || watching.size > 0)
      return t.strictSame([found, watching.size], [wanted, 0], `seed ${seed}`);
    if (passed.some((request, index) => request !== sent[index])) reordered++;
  }
  t.ok(reordered > 250, 'most runs let requests overtake');
});

t.test('a fence holds its surface and what is synchronized with it', async (t) => {
  for (const [drawn, free] of [
    ['parent', ['desynchronized', 'other']],
    ['grandchild', ['desynchronized', 'other']],
    ['desynchronized', ['parent', 'child', 'grandchild', 'other']],
  ]) {
    const scene = newScene();
    const names = ['parent', 'child', 'grandchild', 'desynchronized', 'other'];
    const all = Object.fromEntries(names.map((name) => [name, scene.surface()]));
    scene.subsurface(all.child, all.parent);
    scene.send(scene.subsurface(all.grandchild, all.child), 'set_desync');
    scene.send(scene.subsurface(all.desynchronized, all.parent), 'set_desync');
    scene.draw(all[drawn]);
    for (const name of names) scene.send(scene.use('wp_presentation'), 'feedback', [all[name]]);
    t.same(
      names.filter((name) => scene.commits(all[name])),
      free,
      drawn,
    );
    t.ok(scene.syncs());
  }
});

t.test('a sync waits only behind a held request that does more than draw', async (t) => {
  const scene = newScene();
  const [surface, other] = [scene.surface(), scene.surface()];
  const toplevel = scene.toplevel(surface);
  const signal = scene.draw(surface);
  scene.send(toplevel, 'set_title', ['a']);
  scene.send(toplevel, 'set_min_size', [1, 1]);
  t.ok(scene.syncs());
  scene.send(toplevel, 'set_maximized');
  t.notOk(scene.syncs());
  t.ok(scene.commits(other));
  t.ok(scene.passed.includes(scene.send(scene.use('xdg_wm_base'), 'pong', [1])));
  signal();
  t.same(
    scene.passed.slice(-4).map(({ signature }) => signature.name),
    ['commit', 'set_min_size', 'set_maximized', 'sync'],
  );
});

t.test('destroying the surface ends its waits', async (t) => {
  const scene = newScene();
  const surface = scene.surface();
  const toplevel = scene.toplevel(surface);
  scene.draw(surface);
  scene.draw(surface);
  scene.send(toplevel, 'destroy');
  scene.send(surface, 'destroy');
  t.ok(scene.sent.every((request, index) => request === scene.passed[index]));
  t.equal(scene.abandoned[0], surface);
  t.equal(scene.watching.size, 0);
});

t.test('a request on an object whose destruction was held is an error', async (t) => {
  const scene = newScene();
  const [surface, region] = [scene.surface(), scene.make('wl_region')];
  const signal = scene.draw(surface);
  scene.send(surface, 'set_input_region', [region]);
  scene.send(region, 'destroy');
  scene.send(region, 'add', [0, 0, 1, 1]);
  t.throws(signal, /destroyed wl_region/);
});

t.test('what is held is bounded, and freed at the end', async (t) => {
  const flooded = newScene();
  const busy = flooded.surface();
  flooded.draw(busy);
  t.throws(() => {
    for (let count = 0; count < LIMITS.heldRequests; count++) flooded.send(busy, 'damage', [0, 0, 1, 1]);
  }, /wait for a fence/);

  const { surface, send, use, draw, gate, watching } = newScene();
  const drawn = surface();
  const extension = send(use('zwp_linux_explicit_synchronization_v1'), 'get_synchronization', [drawn]);
  draw(drawn);
  const fds = Array.from({ length: LIMITS.heldFds + 1 }, () => openSync('/dev/null', 'r'));
  t.throws(() => fds.forEach((fd) => send(extension, 'set_acquire_fence', [fd])), /wait for a fence/);
  gate.close();
  const isOpen = (fd) => {
    try {
      return Boolean(fstatSync(fd));
    } catch {
      return false;
    }
  };
  t.same([fds.filter(isOpen), watching.size], [[], 0]);
});
