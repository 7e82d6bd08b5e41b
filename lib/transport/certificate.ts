import { CAN_SERVE } from '../platform';
import type { Socket } from './transport';

/** The part of Node's `tls.TLSSocket` that tells of the peer. */
export interface SecureSocket extends Socket {
  readonly authorized: boolean;
  getPeerCertificate(): any;
}

/** The socket itself if it is a TLS socket, or the TLS socket under it if it is a secure WebSocket. */
export function tls_socket_of(socket: Socket | undefined): SecureSocket | undefined {
  if (!CAN_SERVE) return undefined;
  const carrier = carrier_of(socket);
  return carrier && 'getPeerCertificate' in carrier ? (carrier as SecureSocket) : undefined;
}

/** The common name in the peer's certificate, if that was verified and has exactly one. */
export function certificate_name(socket: Socket): string | undefined {
  const secure = tls_socket_of(socket);
  const name: unknown = secure?.authorized ? secure.getPeerCertificate()?.subject?.CN : undefined;
  return typeof name === 'string' ? name : undefined;
}

/** Whether a socket is encrypted, or undefined for a stream of the application's that does not say. */
export function is_encrypted(socket: Socket | undefined): boolean | undefined {
  const carrier: (Socket & { encrypted?: boolean }) | undefined = carrier_of(socket);
  return carrier?.encrypted ?? (carrier && 'remoteAddress' in carrier ? false : undefined);
}

export function remote_address(socket: Socket): string | undefined {
  return (carrier_of(socket) as { remoteAddress?: string }).remoteAddress;
}

export function carrier_of(socket: Socket | undefined): Socket | undefined {
  if (!CAN_SERVE) return socket;
  return (socket as { carrier?: Socket } | undefined)?.carrier ?? socket;
}
