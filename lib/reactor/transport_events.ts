import type { ProtocolError } from '../codec/errors';
import { FULL_BUILD } from '../full_build';
import { log } from '../network/log';
import type { ReconnectorObserver } from '../network/reconnector';
import { SaslError } from '../sasl/mechanism';
import type { Connection } from './connection';
import { connection_lost, ConnectionError } from './errors';

/** @internal Turns what a connection's reconnector reports into the connection's events and errors. */
export class TransportEvents implements ReconnectorObserver {
  /** Why SASL failed in the latest attempt to connect, if it did. */
  sasl_failure: ConnectionError | undefined = undefined;

  constructor(private readonly connection: Connection) {}

  on_dial(): void {
    this.sasl_failure = undefined;
  }

  on_close(error?: Error, non_fatal = false, can_reconnect = false): void {
    const { connection } = this;
    if (error instanceof SaslError)
      error =
        connection.last_failure =
        this.sasl_failure =
          new ConnectionError(error, connection, error.cause);
    const error_heard = error !== undefined && connection.announce('connection_error', { error });
    const heard = connection.announce('connection_close', error && { error }) || error_heard;
    if (!error || heard || (non_fatal && can_reconnect)) return;
    // As in rhea, a close that would have led to a reconnect ends in `disconnected`, and throws nothing.
    connection.report_unheard(error, connection.is_server || (non_fatal && error !== this.sasl_failure));
  }

  on_transport_lost(cause: Error | undefined): void {
    this.connection.last_failure = connection_lost(this.connection, cause);
  }

  on_error(error: ProtocolError | SaslError): void {
    const { connection } = this;
    if (error instanceof SaslError) return connection.report(error, false);
    log.events.write('[%s] protocol_error: %s', connection.label, error.message);
    // The error takes the place of a context, so it must lead a handler's rejection back to the connection.
    if (FULL_BUILD)
      Object.defineProperty(error, 'connection', { value: connection, configurable: true, writable: true });
    connection.dispatch('protocol_error', error);
  }

  on_disconnected(cause: Error | undefined, redirected: boolean, reconnecting: boolean | undefined): void {
    const error = redirected ? this.connection.last_failure : cause;
    this.connection.announce('disconnected', {
      ...(error && { error }),
      ...(reconnecting !== undefined && { reconnecting }),
    });
  }

  on_decided(): void {
    this.connection.notify();
  }
}
