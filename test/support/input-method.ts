// An input method for sway that a test can script.
import { App } from './app.ts';
import { until } from './processes.ts';

/** `state` has `active` and the arguments of the latest event of each name. */
export async function startInputMethod(t, sway) {
  const app = await App.connect(t, sway.path);
  const method = app.use('zwp_input_method_manager_v2').send('get_input_method', app.use('wl_seat'));
  const state = { active: false };
  let serial = 0;
  method.on('done', () => serial++);
  method.on('activate', () => (state.active = true));
  method.on('deactivate', () => (state.active = false));
  for (const name of ['surrounding_text', 'content_type']) method.on(name, (...args) => (state[name] = args));
  await app.roundTrip();
  const say = async (...requests) => {
    await app.roundTrip();
    for (const request of requests) method.send(...request);
    method.send('commit', serial);
    await app.roundTrip();
  };
  const wire = (text) => Buffer.from(text).toString('latin1');
  return {
    state,
    activated: () => until('an enabled text input', () => state.active),
    compose: (text) => say(['set_preedit_string', wire(text), 0, Buffer.byteLength(text)]),
    commit: (text) => say(['commit_string', wire(text)]),
    replace: (bytes, text) => say(['delete_surrounding_text', bytes, 0], ['commit_string', wire(text)]),
  };
}
