// Google's XOAUTH2: a user name and a bearer token.

import { to_text } from '../codec/bytes';
import type { ClientMechanism, ServerMechanism } from './mechanism';

export type TokenCheck = (username: string, token: string, hostname?: string) => unknown;

export function xoauth2_client(username: string, token: string): ClientMechanism {
  return {
    start: () => `user=${username}\x01auth=Bearer ${token}\x01\x01`,
    // A server sends a challenge only to explain a refusal, and waits for an empty answer before the
    // outcome.
    step: () => '',
  };
}

export function xoauth2_server(check: TokenCheck): ServerMechanism {
  return {
    async start(response, hostname) {
      const [user = '', auth = ''] = response ? to_text(response).split('\x01') : [];
      const username = /^user=(.+)$/.exec(user)?.[1];
      const token = /^auth=Bearer (.+)$/i.exec(auth)?.[1];
      this.outcome = Boolean(username && token && (await check(username, token, hostname)));
      this.username = username;
    },
  };
}
