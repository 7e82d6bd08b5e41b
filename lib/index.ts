// The `amqp-reactor` entry point on Node.js.

import './compat/reader_and_writer';
import { connect_file_options } from './config/connect_file';
import { default_id } from './config/default_id';
import { Container } from './reactor/container';
import { inproc } from './transport/inproc';
import { tcp } from './transport/tcp';
import { tls } from './transport/tls';
import { websocket } from './transport/websocket_node';

export * from './api';

const container: Container = new Container({
  transports: { tcp, tls, ssl: tls, ws: websocket, wss: websocket, inproc },
  default_options: connect_file_options,
  default_id: default_id(),
});

export default container;

export const { id, options, sasl_server_mechanisms } = container;
export const connect: Container['connect'] = container.connect.bind(container);
export const create_connection: Container['create_connection'] = container.create_connection.bind(container);
export const create_container: Container['create_container'] = container.create_container.bind(container);
export const get_option: Container['get_option'] = container.get_option.bind(container);
export const listen: Container['listen'] = container.listen.bind(container);
export const websocket_accept: Container['websocket_accept'] = container.websocket_accept.bind(container);
