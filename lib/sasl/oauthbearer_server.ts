// RFC 7628: the server.

import { to_text } from '../codec/bytes';
import { split_header } from './gs2';
import { client_first, type Eventually, type ServerMechanism } from './mechanism';

/** Gives the name of the user whose token it is. Anything else refuses the client. */
export type BearerCheck = (token: string, hostname?: string) => Eventually<string | undefined | null | false>;

/** The token among the pairs that follow the header (section 3.1). */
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
      // The reason goes in a challenge, and whatever answers that ends the exchange (section 3.2.2).
      refused = true;
      return '{"status":"invalid_token"}';
    }
    this.outcome = true;
    this.username = user;
    return undefined;
  });
}
