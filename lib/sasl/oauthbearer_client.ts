// The client's side of OAUTHBEARER (RFC 7628).

import { escape_name } from './gs2_header';
import type { ClientMechanism } from './mechanism';

export function oauthbearer_client(token: string, username?: string): ClientMechanism {
  return {
    start: () => `n,${username ? `a=${escape_name(username)}` : ''},\x01auth=Bearer ${token}\x01\x01`,
    // A server sends a challenge only to explain a refusal, and waits for this answer before it gives the
    // outcome.
    step: () => '\x01',
  };
}
