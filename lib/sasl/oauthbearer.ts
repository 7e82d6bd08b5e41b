// RFC 7628: the client.

import { escape_name } from './gs2';
import type { ClientMechanism } from './mechanism';

export function oauthbearer_client(token: string, username?: string): ClientMechanism {
  return {
    start: () => `n,${username ? `a=${escape_name(username)}` : ''},\x01auth=Bearer ${token}\x01\x01`,
    // A challenge explains a refusal, and the outcome follows this answer.
    step: () => '\x01',
  };
}
