import type { AmqpError, Connection } from '../../index';

/** An open must precede the close, and so says that it is no welcome. */
export function refuse_connection(connection: Connection, error: AmqpError): void {
  const { open } = connection.local;
  open.properties = { ...open.properties, 'amqp:connection-establishment-failed': true };
  connection.close(error);
}
