// The ANONYMOUS mechanism (RFC 4505), which admits a client without credentials.

import type { ClientMechanism, ServerMechanism } from './mechanism';

export function anonymous_client(trace?: string): ClientMechanism {
  return { start: () => String(trace ?? 'anonymous') };
}

/** The client's trace text proves nothing, so it never becomes the user's name. */
export function anonymous_server(): ServerMechanism {
  return {
    start() {
      this.outcome = true;
    },
  };
}
