// The connection of every command but `serve`.

import { is_secure } from '../broker/options';
import { is_error } from '../codec/builtin_kinds';
import { authorities, identity } from '../config/pem';
import { as_setting, type Setting } from '../config/settings';
import {
  create_container,
  type Connection,
  type ConnectionOptions,
  type Consumer,
  type Sender,
} from '../index';
import { UsageError } from './errors';
import { waiting_for } from './output';

/** An address as the peer spells it, or a name that the library turns into one. */
export type Destination = string | { queue: string } | { topic: string };

export interface ServerArguments {
  url: string;
  vhost?: string;
  ca?: string;
  cert?: string;
  key?: string;
  /** The queue for the replies to requests. */
  reply_address?: string;
}

export interface ClientArguments extends ServerArguments {
  destination: Destination;
}

/** A command reports a failure, and leaves trying again to whoever ran it. */
const OPTIONS: ConnectionOptions = {
  reconnect: false,
  connect_timeout: 10_000,
  close_timeout: 5000,
  // Most brokers want SASL even of a client with no password.
  sasl_enabled: true,
  // JMS cannot read an unsigned property as a number.
  signed_integers: true,
  bigint: true,
};

/** The contents of the files that the `ca`, `cert` and `key` below a setting name. */
export function tls_files(parent: Setting, prefix = ''): { ca?: string[]; cert?: string; key?: string } {
  const [ca, cert, key] = ['ca', 'cert', 'key'].map((name) => parent.at(prefix + name));
  return { ...(ca.value !== null && { ca: authorities(ca) }), ...identity(cert, key) };
}

export const is_rabbitmq = (connection: Connection): boolean => connection.properties?.product === 'RabbitMQ';

/**
 * RabbitMQ wants a virtual host as `vhost:NAME`, and takes any other hostname for its default one. Other brokers want
 * the bare name. A peer says what it is only after our open, so it is asked in RabbitMQ's way first.
 */
export async function connect(args: ServerArguments, signal: AbortSignal): Promise<Connection> {
  const first = dial(args, args.vhost && `vhost:${args.vhost}`);
  const failure = await failure_of(first, signal);
  if (args.vhost === undefined && failure && !signal.aborted) throw failure;
  // The caller's next wait reports an interrupt.
  if (signal.aborted || args.vhost === undefined || (!failure && is_rabbitmq(first))) return first;
  const may_want_bare_name = !is_rabbitmq(first) && (!failure || first.remote.close !== undefined);
  if (!may_want_bare_name) throw failure;
  first.close();

  const second = dial(args, args.vhost);
  const second_failure = await failure_of(second, signal);
  // RabbitMQ may refuse without saying what it is, and has then given us its default virtual host.
  if (is_rabbitmq(second)) throw failure ?? new Error(`RabbitMQ refused the virtual host ${args.vhost}`);
  if (second_failure && !signal.aborted) throw second_failure;
  return second;
}

export async function opened(link: Sender | Consumer, signal: AbortSignal): Promise<void> {
  await waiting_for<unknown>('the server to open the address', link.opened({ signal }));
}

function failure_of(connection: Connection, signal: AbortSignal): Promise<unknown> {
  return waiting_for('the server to answer', connection.opened({ signal })).then(
    () => undefined,
    (error) => error,
  );
}

function dial({ url, ca, cert, key, reply_address }: ServerArguments, hostname?: string): Connection {
  if (!/^(amqp|ws)s?:\/\//i.test(url)) {
    throw new UsageError('the URL must start with amqp://, amqps://, ws:// or wss://');
  }
  if ((ca ?? cert ?? key) !== undefined && !is_secure(url)) {
    throw new UsageError('--ca, --cert and --key need an amqps:// or wss:// URL');
  }
  const files = tls_files(as_setting({ '--ca': ca, '--cert': cert, '--key': key }, 'the command line'), '--');
  const has_user = url.includes('@');
  const password = (has_user && process.env.AMQP_REACTOR_PASSWORD) || undefined;
  const enable_sasl_external = cert !== undefined && !has_user;
  // Every error also rejects a promise that the command awaits, so the event needs no handling.
  const container = create_container().on('error', () => {});
  try {
    return container.connect(url, {
      ...OPTIONS,
      ...files,
      hostname,
      password,
      enable_sasl_external,
      reply_address,
    });
  } catch (error) {
    throw is_error(error) && ['TypeError', 'UrlError'].includes(error.name)
      ? new UsageError(error.message)
      : error;
  }
}
