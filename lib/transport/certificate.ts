import type { Socket } from './transport';

/** The part of Node's `tls.TLSSocket` that tells of the peer. */
export interface SecureSocket extends Socket {
  readonly authorized: boolean;
  getPeerCertificate(): any;
}

/** The TLS socket that is, or that carries, this one. */
export function tls_socket_of(socket: Socket | undefined): SecureSocket | undefined {
  const carrier = (socket as { carrier?: Socket } | undefined)?.carrier ?? socket;
  return carrier && 'getPeerCertificate' in carrier ? (carrier as SecureSocket) : undefined;
}

/** The common name in the peer's certificate, if that was verified and has exactly one. */
export function certificate_name(socket: Socket): string | undefined {
  const secure = tls_socket_of(socket);
  const name: unknown = secure?.authorized ? secure.getPeerCertificate()?.subject?.CN : undefined;
  return typeof name === 'string' ? name : undefined;
}
