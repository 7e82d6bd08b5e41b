// The PLAIN mechanism (RFC 4616), which sends a user name and a password as they are.

import { to_text } from '../codec/bytes';
import { client_first, type ClientMechanism, type ServerMechanism } from './mechanism';

export type PasswordCheck = (username: string, password: string, hostname?: string) => unknown;

export function plain_client(username: string, password: string): ClientMechanism {
  return { start: () => `\0${username}\0${password}` };
}

export function plain_server(check: PasswordCheck): ServerMechanism {
  return client_first(async function (response, hostname) {
    const [acting_as, username, password, ...extra] = to_text(response).split('\0');
    const well_formed = username && password && extra.length === 0 && (!acting_as || acting_as === username);
    this.outcome = Boolean(well_formed && (await check(username, password, hostname)));
    this.username = username;
  });
}
