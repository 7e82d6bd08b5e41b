// `failover:(url,url)?options`, as Qpid JMS and ActiveMQ write it.

import type { AnyFields } from '../codec/field_types';
import { UrlError } from '../transport/url';
import { RANGES } from './option_checks';
import type { DialOptions } from './options';

/** The option that each key stands for. */
const KEYS = new Map(
  Object.entries({
    maxReconnectAttempts: 'reconnect_limit',
    startupMaxReconnectAttempts: 'initial_reconnect_limit',
    initialReconnectDelay: 'first_delay',
    reconnectDelay: 'initial_reconnect_delay',
    maxReconnectDelay: 'max_reconnect_delay',
    useExponentialBackOff: 'backs_off',
    useReconnectBackOff: 'backs_off',
    reconnectDelayExponent: 'reconnect_exponent',
    reconnectBackOffMultiplier: 'reconnect_exponent',
    randomize: 'randomize_failover',
    'nested.amqp.idleTimeout': 'idle_time_out',
    'nested.amqp.vhost': 'hostname',
    'nested.amqp.maxFrameSize': 'max_frame_size',
    'nested.amqp.saslMechanisms': 'sasl_mechanisms',
    'nested.transport.connectTimeout': 'connect_timeout',
    'nested.transport.tcpNoDelay': 'tcp_no_delay',
  }),
);

const FLAGS = `all_errors_non_fatal autoaccept autosettle bigint enable_sasl_external follow_failover_list
  follow_redirects keepAlive randomize_failover rejectUnauthorized resend_unsettled sasl_allow_insecure
  sasl_enabled tcp_no_delay treat_modified_as_released`.split(/\s+/);

const TEXTS = `container_id credit_mode decode hostname id password sasl_init_hostname sasl_mechanisms
  servername token username`.split(/\s+/);

const NUMBERS = ['max_message_size', 'session_buffer_size', ...Object.keys(RANGES)];

/** The options that a failover URL stands for, or undefined if it is another kind of URL. */
export function parse_failover_url(text: string): DialOptions | undefined {
  const match = /^failover:(?:\/\/)?(?:\((.*?)\)|([^?]*))(?:\?(.*))?$/is.exec(text);
  if (!match) return undefined;
  const [, enclosed, bare, query = ''] = match;
  const values: AnyFields = {};
  // `URLSearchParams` reads a plus as a space, as in a form, which would corrupt a password.
  [...new URLSearchParams(query.replaceAll('+', '%2B'))].forEach(([given, value], index) => {
    const key = given.replace(/^failover\./, '');
    const name = KEYS.get(key) ?? nested_name(key);
    if (name) return (values[name] = parse_value(key, name, value));
    // An unknown key may be the rest of a secret that was not percent-encoded, so the error may give only its
    // position.
    throw new UrlError(`option ${/@|pass|token/i.test(query) ? index + 1 : key} is unknown`);
  });

  const { backs_off, ...options } = values;
  if (backs_off === false) options.reconnect_exponent = 1;
  // A first delay of 0 means "at once", and not "never wait".
  if (options.first_delay) options.initial_reconnect_delay ??= options.first_delay;
  return { ...options, failover: (enclosed ?? bare).split(',').map((url) => url.trim()) };
}

function nested_name(key: string): string | undefined {
  return [...FLAGS, ...TEXTS, ...NUMBERS].find((name) => key === `nested.${name}` && name !== 'port');
}

function parse_value(key: string, name: string, value: string): unknown {
  if (TEXTS.includes(name)) return value;
  if (FLAGS.includes(name) || name === 'backs_off') {
    if (/^(true|false)$/i.test(value)) return /t/i.test(value);
    throw new UrlError(`${key} must be true or false`);
  }
  const is_limit = name.endsWith('limit');
  if (/^\d+(\.\d+)?$/.test(value) || (is_limit && value === '-1')) return Number(value);
  throw new UrlError(`${key} must be a number from ${is_limit ? -1 : 0} up`);
}
