// Mistakes in the options of containers, connections and listeners.

import { is_url } from '../../codec/builtin_kinds';
import type { AnyFields } from '../../codec/field_types';
import { ROLE_RECEIVER, ROLE_SENDER } from '../../codec/link_modes';
import { warn_ignored } from '../../codec/mistakes';
import { folded } from '../../codec/vocabulary';
import { check_names } from './argument_mistakes';
import { check_link_options } from './link_mistakes';
import { CONNECTION_OPTIONS } from './option_names';

const URL_NAME =
  /^((amqp|broker|connection|server)?(ur[il]s?)|connectionstring|connstr(ing)?|dsn|endpoint|address)$/;
const AMQP_URL = /^((amqps?|inproc):\/\/|failover:)/i;

/** Whether the options say where to connect or listen in some way that needs no `host`. */
function needs_no_host({ connection_details, connect, failover, path, server, socket }: AnyFields): boolean {
  return Boolean(connection_details || connect || failover || path || server || socket);
}

/** Takes a container's options again with each connection's, since a program may fill them in at any time. */
export function check_connection_options(...all: AnyFields[]): void {
  for (const options of all) {
    // A program that picks its own server keeps its `hosts` and `ports` in the options.
    const is_needless = (name: string): boolean => /^(host|port)$/.test(name) && needs_no_host(options);
    check_names(options, CONNECTION_OPTIONS, 'option', is_needless);
    if (options.sender_options) check_link_options(ROLE_SENDER, options.sender_options);
    if (options.receiver_options) check_link_options(ROLE_RECEIVER, options.receiver_options);
  }
}

/** Warns of a URL among the options, where it leaves the call with the default address. */
export function check_address(method: 'connect' | 'listen', options: AnyFields): void {
  const fix = `give the URL as the first argument, as in ${method}(url, options)`;
  if (typeof options.host === 'string' && options.host.includes('://') && !needs_no_host(options))
    warn_ignored('AMQP_IGNORED_OPTION', 'the parts of a URL in the option host', fix);
  if (options.host || needs_no_host(options)) return;
  for (const [name, value] of Object.entries(options)) {
    if (URL_NAME.test(folded(name)) && is_meant_as_address(value, options.port != null))
      warn_ignored('AMQP_IGNORED_OPTION', `the option ${name}`, fix);
  }
}

/** Beside a port, a URL is likely the application's own, unless it is one for AMQP. */
function is_meant_as_address(value: unknown, has_port: boolean): boolean {
  const first = Array.isArray(value) ? value[0] : value;
  if (typeof first !== 'string' && !is_url(first)) return false;
  // The `url` of an HTTP request is a path, which a server may note in the options of the connection.
  return has_port ? AMQP_URL.test(String(first)) : !String(first).startsWith('/');
}
