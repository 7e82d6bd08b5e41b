// The `amqp-reactor` entry point in browsers. It has the same names as lib/index.ts, and shares its types.

import { Container } from '../lib/reactor/container';
import type { Transport } from '../lib/transport/transport';
import { SUBPROTOCOL, websocket_url, WebSocketStream } from '../lib/transport/websocket';

export * from '../lib/api';

const websocket: Transport = {
  connect: (address, on_connect) =>
    new WebSocketStream(new WebSocket(websocket_url(address), SUBPROTOCOL), on_connect),
};

const container = new Container({ transports: { ws: websocket, wss: websocket } });

export default container;

export const { id, options, sasl_server_mechanisms } = container;
export const connect = container.connect.bind(container);
export const create_connection = container.create_connection.bind(container);
export const create_container = container.create_container.bind(container);
export const get_option = container.get_option.bind(container);
export const listen = container.listen.bind(container);
export const websocket_accept = container.websocket_accept.bind(container);
