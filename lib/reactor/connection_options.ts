// Turns the arguments of `connect` and `listen` into a connection's options and its open frame.

import * as definitions from '../codec/definitions';
import { encode_value } from '../codec/writer';
import type { Limits } from '../engine/limits';
import type { Connection } from './connection';
import type { Container } from './container';
import { checked_options } from '../network/option_checks';
import type { ConnectionOptions } from './options';

let connection_count = 0;

/** @internal */
export function connection_options(given: ConnectionOptions, container: Container): ConnectionOptions {
  const options = checked_options(given);
  options.id ??= `connection-${++connection_count}`;
  options.container_id ??= container.id;
  for (const defaults of [options.sender_options, options.receiver_options]) checked_options(defaults);
  return options;
}

/** @internal */
export function open_for(connection: Connection, limits: Limits): ReturnType<typeof definitions.open.create> {
  const open = definitions.open.create({
    ...connection.options,
    max_frame_size: limits.max_frame_size,
    channel_max: connection.get_option('channel_max'),
    idle_time_out: connection.get_option('idle_time_out') || undefined,
  });
  encode_value(open);
  return open;
}
