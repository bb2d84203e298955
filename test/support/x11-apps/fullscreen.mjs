// Asks the window manager to make its latest window fill the screen.
import { promisify } from 'node:util';
import x11 from 'x11';

const { client, screen } = await promisify(x11.createClient)({});
const [{ root }] = screen;
const intern = (name) => promisify(client.InternAtom).call(client, false, name);
const { data } = await promisify(client.GetProperty).call(
  client,
  0,
  root,
  await intern('_NET_CLIENT_LIST'),
  0,
  0,
  100,
);
const window = data.readUInt32LE(data.length - 4);
client.SendClientMessage(root, window, await intern('_NET_WM_STATE'), 32, [
  1,
  await intern('_NET_WM_STATE_FULLSCREEN'),
]);
client.close();
