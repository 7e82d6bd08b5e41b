// The host and port that a connection's events name.

import { CAN_SERVE } from '../platform';
import { carrier_of } from '../transport/certificate';
import { host_of, port_of, type Address, type Socket } from '../transport/transport';

export interface PeerAddress {
  host: string;
  port?: number;
}

/** Where an attempt goes, if its options say so. */
export function address_of_attempt(attempt: Address): PeerAddress | undefined {
  const { transport = 'tcp', host, port, path } = attempt;
  if (CAN_SERVE && transport === 'inproc') return { host: host_of(attempt) };
  // The defaults say nothing of a socket that the application makes, or of a local socket.
  if ((attempt.connect || attempt.socket) && !host) return undefined;
  if (path && port == null && !transport.startsWith('ws')) return undefined;
  return { host: host_of(attempt), port: port_of(attempt) };
}

/** The far end of a connected socket, if the socket tells. It may not once it has closed. */
export function address_of_socket(socket: Socket | undefined): PeerAddress | undefined {
  const { remoteAddress, remotePort } = (carrier_of(socket) ?? {}) as {
    remoteAddress?: string;
    remotePort?: number;
  };
  return remoteAddress ? { host: remoteAddress, port: remotePort } : undefined;
}
