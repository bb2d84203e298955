// `--desktop=notifications`, with notify-send and scripted apps in front of a scripted service.
import { hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { defineInterface, toPlain, Variant } from 'dbus-native';
import t from 'tap';
import { onSignal, ownName } from '../../../src/desktop/bus/bus.ts';
import { PORTAL } from '../../../src/desktop/bus/portal.ts';
import { BURST, NOTIFICATIONS } from '../../../src/desktop/notifications/notice.ts';
import { App } from '../../support/app.ts';
import {
  environmentOf,
  joinBus,
  needsBus,
  SHOW_ENV,
  startBus,
  startJoined,
  withBus,
} from '../../support/buses.ts';
import { Compositor } from '../../support/compositor.ts';
import { writeIcon } from '../../support/icons.ts';
import { startSession } from '../../support/named-session.ts';
import { folder, launch, output, until } from '../../support/processes.ts';

const both = ['--desktop=notifications'];
const marked = (summary) => `[${hostname()}] ${summary}`;

/** Its ids start at 1000. */
async function startNotifier(t, bus?) {
  bus ??= await startBus(t);
  const shown = new Map();
  let last = 999;
  const service = await bus.serve(NOTIFICATIONS.destination, NOTIFICATIONS.path, {
    name: NOTIFICATIONS.interface,
    methods: {
      GetCapabilities: { out: { all: 'as' }, handler: () => ['actions', 'body', 'body-markup'] },
      Notify: {
        in: { app: 's', id: 'u', icon: 's', summary: 's', body: 's', actions: 'as', hints: 'a{sv}', ms: 'i' },
        out: { id: 'u' },
        handler(call) {
          const id = call.id || ++last;
          shown.set(id, { ...call, id, hints: toPlain(call.hints) });
          return id;
        },
      },
      CloseNotification: { in: { id: 'u' }, handler: ({ id }) => void shown.delete(id) },
    },
    signals: {
      NotificationClosed: { args: { id: 'u', reason: 'u' } },
      ActionInvoked: { args: { id: 'u', key: 's' } },
      ActivationToken: { args: { id: 'u', token: 's' } },
    },
  });
  const shows = async (...summaries) => {
    const now = () => [...shown.values()].map(({ summary }) => summary);
    await until(
      () => `[${summaries}], not [${now()}]`,
      () => `${now().sort()}` === `${summaries.map(marked).sort()}`,
    );
    return [...shown.values()];
  };
  return { ...bus, service, emit: service.emit, shown, shows };
}

const notify = (bus, summary, { id = 0, body = '', actions = [], hints = {} } = {}) =>
  bus.invoke({
    ...NOTIFICATIONS,
    member: 'Notify',
    signature: 'susssasa{sv}i',
    body: ['app', id, '', summary, body, actions, hints, -1],
  });
const close = (bus, id) =>
  bus.invoke({ ...NOTIFICATIONS, member: 'CloseNotification', signature: 'u', body: [id] });

async function signalsOn(bus) {
  const heard = [];
  for (const member of ['NotificationClosed', 'ActionInvoked', 'ActivationToken'])
    await onSignal(bus, NOTIFICATIONS.interface, member, ({ body }) => heard.push([member, ...body]));
  return (count) => until(`${count} signals`, () => heard.length >= count && heard.splice(0));
}

t.test('notify-send shows text and pixels, and hears of its button', needsBus('notify-send'), async (t) => {
  const desktop = await startNotifier(t);
  const { env, client, server } = await startJoined(t, desktop, { both });
  const icon = writeIcon(join(folder(t), 'a.svg'), [1, 2, 3], 8);
  const hints = ['string:sound-file:/a', 'string:desktop-entry:b', 'int:value:40'].flatMap((hint) => [
    '-h',
    hint,
  ]);
  const body = '<b>1</b> < 2 &amp; <a href="file:///a">3</a> &lt;i&gt;';
  const id = await output(
    t,
    ['notify-send', '-p', '-a', 'Mail', '-i', icon, '-u', 'critical', ...hints, '<u>Hi', body],
    { env },
  );
  const [first] = await desktop.shows('‹u›Hi');
  t.match(first, { app: `Mail (${hostname()})`, body: '1 &lt; 2 &amp; 3 &lt;i&gt;' });
  t.equal(first.icon, '');
  const pixels = Buffer.alloc(128 * 128 * 4, Buffer.of(1, 2, 3, 255));
  t.same(first.hints, { urgency: 2, value: 40, 'image-data': [128, 128, 512, true, 8, 4, pixels] });

  const asking = launch(t, ['notify-send', '-r', `${id}`.trim(), '-A', 'inline-reply=Yes', 'Well?'], { env });
  const [second] = await desktop.shows('Well?');
  t.equal(second.id, first.id);
  t.notOk(second.actions.includes('inline-reply'));
  desktop.emit.ActionInvoked(second.id, second.actions[second.actions.indexOf('Yes') - 1]);
  await asking.finished();
  t.equal(asking.stdout, 'inline-reply\n');
  await desktop.shows();
  t.same([client.stderr, server.stderr], ['', '']);
});

t.test("an app reaches only its link's notifications, and within limits", needsBus(), async (t) => {
  const desktop = await startNotifier(t);
  const local = await joinBus(t, desktop.address);
  const theirs = await notify(local, marked('local'));
  const app = await (await startJoined(t, desktop, { both, client: ['--untrusted', ...both] })).joinBus();
  const hears = await signalsOn(app);
  await close(app, theirs);
  const image = new Variant('(iiibiiay)', [512, 256, 1536, false, 8, 3, Buffer.alloc(1536 * 256, 9)]);
  await notify(app, 'remote', { id: theirs, hints: { 'image-data': image, urgency: new Variant('y', 2) } });
  const [, own] = await desktop.shows('local', 'remote');
  t.same([own.hints.urgency, ...own.hints['image-data'].slice(0, 2)], [1, 128, 64]);
  desktop.emit.NotificationClosed(theirs, 1);
  desktop.emit.NotificationClosed(own.id, 2);
  t.same(await hears(1), [['NotificationClosed', theirs, 2]]);

  await t.rejects(notify(app, 'long', { body: 'x'.repeat(10_001) }), /limited to 10000/);
  await t.rejects(async () => {
    for (let count = 0; count < 10 * BURST; count++) await notify(app, 'flood');
  }, /limited to 30 at once/);
});

t.test('a click gives the app its token, and raises one that ignores it', needsBus(), async (t) => {
  const [desktop, display] = [await startNotifier(t), new Compositor(t, { globals: ['xdg_activation_v1'] })];
  const halves = await startJoined(t, desktop, { both, display });
  const { XDG_RUNTIME_DIR, WAYLAND_DISPLAY } = halves.env;
  await (await App.connect(t, resolve(XDG_RUNTIME_DIR, WAYLAND_DISPLAY))).window();
  const app = await halves.joinBus();
  const hears = await signalsOn(app);
  const id = await notify(app, 'one', { actions: ['default', 'Open'] });
  await notify(app, 'two');
  for (const { id } of await desktop.shows('one', 'two')) {
    const raised = display.next('xdg_activation_v1.activate');
    desktop.emit.ActivationToken(id, `token${id}`);
    desktop.emit.ActionInvoked(id, 'default');
    t.equal((await raised)[1], `token${id}`);
  }
  t.same(await hears(2), [
    ['ActivationToken', id, 'token1000'],
    ['ActionInvoked', id, 'default'],
  ]);
});

t.test("the portal's notifications call the app's actions", needsBus(), async (t) => {
  const desktop = await startNotifier(t);
  const app = await (await startJoined(t, desktop, { both })).joinBus();
  let called;
  const ActivateAction = {
    in: { name: 's', target: 'av', data: 'a{sv}' },
    handler: (call) => void (called = call),
  };
  await app.export(
    '/org/example/Mail',
    defineInterface({ name: 'org.freedesktop.Application', methods: { ActivateAction } }),
  );
  await ownName(app, 'org.example.Mail');
  const [portal, text] = [
    { ...PORTAL, interface: 'org.freedesktop.portal.Notification' },
    (value) => new Variant('s', value),
  ];
  const buttons = new Variant('aa{sv}', [
    { label: text('Read'), action: text('app.read'), target: new Variant('q', 7) },
  ]);
  const icon = new Variant('(sv)', ['bytes', new Variant('ay', Buffer.from('P6\n1 1\n255\nabc'))]);
  for (const title of ['old', 'new'])
    await app.invoke({
      ...portal,
      member: 'AddNotification',
      signature: 'sa{sv}',
      body: ['mail', { title: text(title), buttons, icon }],
    });
  const [{ id, actions, hints }] = await desktop.shows('new');
  t.same([...hints['image-data'][6]], [97, 98, 99, 255]);
  desktop.emit.ActionInvoked(id, actions[actions.indexOf('Read') - 1]);
  t.match(await until('the action', () => called), { name: 'read', target: [{ signature: 'q', value: 7 }] });
  await app.invoke({ ...portal, member: 'RemoveNotification', signature: 's', body: ['mail'] });
  await desktop.shows();
});

t.test('a service that is missing costs one line, and a new one starts afresh', needsBus(), async (t) => {
  const bus = await startBus(t);
  const halves = await startJoined(t, bus, { both });
  const app = await halves.joinBus();
  const hears = await signalsOn(app);
  await notify(app, 'lost').catch(() => {});
  await hears(1);
  t.ok(await halves.client.says(/^wlproxy: no notifications: .*\n$/));
  const first = await startNotifier(t, bus);
  const id = await notify(app, 'one');
  await first.shows('one');
  await first.service.bus.close();
  t.same(await hears(1), [['NotificationClosed', id, 4]]);
  const second = await startNotifier(t, bus);
  await notify(await joinBus(t, bus.address), marked('local'));
  await notify(app, 'two', { id });
  await second.shows('local', 'two');
});

t.test(
  'no app waits for a silent or absent desktop, and the next one shows what is due',
  needsBus(),
  async (t) => {
    const desktops = [await startNotifier(t), await startNotifier(t)];
    const [first, second] = desktops.map((desktop) => withBus(new Compositor(t), desktop));
    const session = await startSession(t, first, { flags: both });
    const { client } = session.first;
    const { server } = await session.attach(first, { command: SHOW_ENV, client });
    const app = await joinBus(t, (await environmentOf(server)).DBUS_SESSION_BUS_ADDRESS);
    await notify(app, 'seen');
    await notify(app, 'asks', { actions: ['yes', 'Yes'] });
    await desktops[0].shows('seen', 'asks');
    client.signalGroup('SIGSTOP');
    await notify(app, 'unheard');
    client.signalGroup('SIGKILL');
    await server.finished();
    await close(app, await notify(app, 'withdrawn'));
    await notify(app, 'later', { id: await notify(app, 'sooner') });
    await session.attach(second);
    t.ok(await desktops[1].shows('unheard', 'asks', 'later'));
  },
);
