// RFC 4616

import { to_text } from '../codec/bytes';
import type { Bytes } from '../platform';
import type { ClientMechanism, ServerMechanism } from './mechanism';

export type PasswordCheck = (username: string, password: string, hostname?: string) => unknown;

export function plain_client(username: string, password: string): ClientMechanism {
  return { start: () => `\0${username}\0${password}` };
}

export function plain_server(check: PasswordCheck): ServerMechanism {
  let virtual_host: string | undefined;

  async function verify(this: ServerMechanism, response: Bytes): Promise<void> {
    const [acting_as, username, password, ...extra] = to_text(response).split('\0');
    const well_formed = username && password && extra.length === 0 && (!acting_as || acting_as === username);
    this.outcome = Boolean(well_formed && (await check(username, password, virtual_host)));
    this.username = username;
  }

  return {
    start(response, hostname) {
      virtual_host = hostname;
      // A client that sent no initial response is prompted with an empty challenge.
      return response === undefined ? '' : verify.call(this, response);
    },
    step: verify,
  };
}
