// The options of the broker's connections: its defaults, the user's, and what it cannot do without.

import { anything } from '../../config/checks';
import type { Setting } from '../../config/settings';
import type { ServerConnectionOptions } from '../../index';
import { SOLE_CONNECTION } from './sole_connections';

/** How long clients have to answer the broker's close. */
export const CLOSE_TIMEOUT = 1000;
/** A client that is silent for twice this long is dropped, and its messages return. */
export const IDLE_TIME_OUT = 30_000;

/** Qpid JMS sends no message with a delay unless the connection or the link offers this. */
export const DELAYED_DELIVERY = 'DELAYED_DELIVERY';

export const CAPABILITIES = ['ANONYMOUS-RELAY', 'SHARED-SUBS', DELAYED_DELIVERY, SOLE_CONNECTION];

/** What the broker needs of every link, whatever else its connections are given. */
export const LINK_OPTIONS: ServerConnectionOptions = {
  decode: 'none',
  stream: false,
  autoaccept: false,
  autosettle: true,
  credit_window: 0,
  credit_mode: 'arrived',
  resend_unsettled: false,
  treat_modified_as_released: false,
  receiver_options: undefined,
  sender_options: undefined,
  // The broker sends only while a link has room, and a send that threw would strand its message.
  max_queued_bytes: Infinity,
  max_queued_deliveries: Infinity,
};

export const TLS_OPTIONS =
  `ALPNCallback ALPNProtocols ca cert ciphers crl dhparam ecdhCurve honorCipherOrder key
  maxVersion minVersion passphrase pfx pskCallback rejectUnauthorized requestCert secureContext secureOptions
  secureProtocol sigalgs SNICallback`.split(/\s+/);

export const LOGIN_OPTIONS =
  `sasl_server_mechanisms sasl_mechanisms enable_sasl_external username password token
  credentials`.split(/\s+/);

/** Refuses the options that would guard a listener of the library's, but that the broker could only ignore. */
export function connection_options(setting: Setting): ServerConnectionOptions {
  const given = Object.entries<any>(anything(setting)).filter(([, value]) => value != null);
  for (const [name, value] of given) {
    const problem = problem_with(name, value);
    if (problem) throw setting.at(name).error(problem);
  }
  return Object.fromEntries(given);
}

function problem_with(name: string, value: unknown): string | undefined {
  if (name === 'sasl_allow_insecure' && value === false)
    return 'cannot be false; to keep passwords off plain ports, listen only on amqps:// or wss://';
  if (value === false) return undefined;
  if (LOGIN_OPTIONS.includes(name))
    return "cannot be set; the broker's users and anonymous say who may log in";
  if (TLS_OPTIONS.includes(name) || name === 'blockList') return 'belongs with the URL to listen on';
  if (name === 'transport' && /^(tls|ssl|wss)$/.test(String(value)))
    return 'cannot be set; listen on an amqps:// or wss:// URL';
  if (name === 'coordinator' && value !== true) return 'takes no hooks, since the broker is the coordinator';
  return undefined;
}
