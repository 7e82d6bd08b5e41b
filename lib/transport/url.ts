import { CAN_SERVE } from '../platform';
import type { Address, TransportName } from './transport';

const TRANSPORTS = new Map<string, TransportName>([
  ['amqp', 'tcp'],
  ['amqps', 'tls'],
  ['ws', 'ws'],
  ['wss', 'wss'],
  ['inproc', 'inproc'],
]);

/** A URL cannot be used. The message repeats no part of the URL, which may hold a password. */
export class UrlError extends TypeError {
  override name = 'UrlError';

  constructor(reason: string) {
    super(`invalid URL: ${reason}`);
  }
}

/** The options that a URL stands for. */
export function parse_url(text: string): Address {
  const scheme = /^([a-z]+):\/\//i.exec(text)?.[1].toLowerCase();
  const transport = TRANSPORTS.get(scheme ?? '');
  if (!transport) throw new UrlError('it must start with amqp://, amqps://, ws://, wss:// or inproc://');

  if (CAN_SERVE && transport === 'inproc') {
    const [, credentials = '', host] = /^inproc:\/\/(?:(.*)@)?(.*)$/is.exec(text)!;
    if (!host) throw new UrlError('inproc:// needs a name');
    const [username, ...password] = credentials.split(':');
    return { transport, host, ...decode_credentials(username, password.join(':')) };
  }

  const url = parse(text);
  const address: Address = { transport, host: url.hostname.replace(/^\[|\]$/g, '') };
  if (!address.host) throw new UrlError('it has no host');
  if (url.port) address.port = Number(url.port);
  const path = url.pathname + url.search + url.hash;
  if (path !== '' && path !== '/') {
    if (transport === 'tcp' || transport === 'tls' || url.hash) {
      throw new UrlError(
        "it takes no path here; name a virtual host with hostname ('vhost:NAME' on RabbitMQ), and percent-encode credentials",
      );
    }
    address.path = path;
  }
  return { ...address, ...decode_credentials(url.username, url.password) };
}

function parse(text: string): URL {
  try {
    return new URL(text);
  } catch {
    throw new UrlError('check the host and port, and percent-encode credentials');
  }
}

function decode_credentials(username: string, password: string): Address {
  try {
    return {
      ...(username && { username: decodeURIComponent(username) }),
      ...(password && { password: decodeURIComponent(password) }),
    };
  } catch {
    throw new UrlError('the credentials have a % that starts no escape; write it as %25');
  }
}
