// The server's side of OAUTHBEARER (RFC 7628).

import { to_text } from '../codec/bytes';
import { split_header } from './gs2_header';
import { client_first, type Eventually, type ServerMechanism } from './mechanism';

/** Returns the name of the user to whom a token belongs. Any other result refuses the client. */
export type BearerCheck = (token: string, hostname?: string) => Eventually<string | undefined | null | false>;

/** Finds the bearer token among the key-value pairs that follow the GS2 header (section 3.1). */
function token_of(body: string): string | undefined {
  if (!body.startsWith('\x01') || !body.endsWith('\x01\x01')) return undefined;
  const pairs = body.slice(1, -2).split('\x01');
  const auth = pairs.filter((pair) => pair.startsWith('auth='));
  const well_formed = auth.length === 1 && pairs.every((pair) => /^[a-z]+=/i.test(pair));
  return well_formed ? /^auth=Bearer +([!-~]+)$/i.exec(auth[0])?.[1] : undefined;
}

export function oauthbearer_server(check: BearerCheck): ServerMechanism {
  let refused = false;

  return client_first(async function (response, hostname) {
    const message = refused ? undefined : split_header(to_text(response));
    if (!message) {
      this.outcome = false;
      return undefined;
    }
    const token = token_of(message.body);
    const user = token && (await check(token, hostname));
    if (typeof user !== 'string' || !user || (message.authzid ?? user) !== user) {
      // The reason for a refusal is sent as a challenge, and any answer to it fails the exchange (section
      // 3.2.2).
      refused = true;
      return '{"status":"invalid_token"}';
    }
    this.outcome = true;
    this.username = user;
    return undefined;
  });
}
