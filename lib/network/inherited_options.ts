// What a connection takes from its container, and from the defaults, when it has no value of its own.

import type { AnyFields } from '../codec/field_types';
import { CAN_SERVE } from '../platform';
import { is_secure } from '../transport/transport';
import { TLS_OPTIONS } from './unused_security_options';

/** Options of a connection's socket and handshake that it takes from its container. */
export const FROM_CONTAINER =
  `username password token sasl_mechanisms sasl_init_hostname sasl_enabled sasl_allow_insecure
  enable_sasl_external scram_min_iterations scram_max_iterations credentials`
    .split(/\s+/)
    .concat(TLS_OPTIONS, CAN_SERVE ? ['sasl_server_mechanisms', 'require_sasl', 'tcp_no_delay'] : []);

/**
 * Fills in the options that a connection takes from its container. The result's `given` holds the
 * connection's own options.
 */
export function with_container_options<T extends object>(options: T, container: AnyFields): T & { given: T } {
  const merged: AnyFields = { ...options, given: options };
  for (const name of FROM_CONTAINER) if (container[name] != null) merged[name] ??= container[name];
  // A container can turn TLS and its checks on for all of its connections, but not off.
  if (is_secure(container)) merged.transport ??= container.transport;
  if (CAN_SERVE && container.rejectUnauthorized) merged.rejectUnauthorized ??= true;
  return merged as T & { given: T };
}

/**
 * Looks up each option that `defaults` names. If none is set it returns `defaults` itself, so that
 * connections share one object.
 */
export function resolve_options<T extends object>(defaults: T, get_option: (name: string) => unknown): T {
  let resolved = defaults;
  for (const name of Object.keys(defaults)) {
    const value = get_option(name);
    if (value != null) resolved = { ...resolved, [name]: value };
  }
  return resolved;
}
