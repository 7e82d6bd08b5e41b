// The connection of `send` and `receive`.

import { is_secure } from '../broker/options';
import { is_error } from '../codec/kinds';
import { authorities, identity } from '../config/pem';
import { as_setting, type Setting } from '../config/settings';
import { create_container, type Connection, type ConnectionOptions } from '../index';
import { UsageError } from './errors';

export interface ClientArguments {
  url: string;
  address: string;
  ca?: string;
  cert?: string;
  key?: string;
}

/** A command reports a failure, and leaves trying again to whoever ran it. */
const OPTIONS: ConnectionOptions = {
  reconnect: false,
  connect_timeout: 10_000,
  close_timeout: 5000,
  // Most brokers want SASL even of a client with no password.
  sasl_enabled: true,
};

/** The contents of the files that the `ca`, `cert` and `key` below a setting name. */
export function tls_files(parent: Setting, prefix = ''): { ca?: string[]; cert?: string; key?: string } {
  const [ca, cert, key] = ['ca', 'cert', 'key'].map((name) => parent.at(prefix + name));
  return { ...(ca.value !== null && { ca: authorities(ca) }), ...identity(cert, key) };
}

export function connect({ url, ca, cert, key }: ClientArguments): Connection {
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
    return container.connect(url, { ...OPTIONS, ...files, password, enable_sasl_external });
  } catch (error) {
    throw is_error(error) && ['TypeError', 'UrlError'].includes(error.name)
      ? new UsageError(error.message)
      : error;
  }
}
