// The EXTERNAL mechanism (RFC 4422, appendix A), in which the identity comes from the client's TLS
// certificate.

import { to_text } from '../codec/bytes';
import type { ClientMechanism, SaslPeer, ServerMechanism } from './mechanism';

export function external_client(): ClientMechanism {
  return { start: () => '', step: () => '' };
}

export function external_server(peer: SaslPeer): ServerMechanism {
  return {
    start(response) {
      const name = peer.certificate_name;
      const acting_as = response ? to_text(response) : '';
      this.outcome = name !== undefined && [name, `CN=${name}`, ''].includes(acting_as);
      this.username = name;
    },
  };
}
