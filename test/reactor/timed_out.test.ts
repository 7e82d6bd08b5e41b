import { expect } from 'chai';
import { client_and_server, next, rejection } from '../support/events';

const condition = 'amqp:resource-limit-exceeded';

/** A connection that the server closes the first time it opens. */
async function closed_with(description, options = {}) {
  const { server, connection } = await client_and_server({ reconnect: 1, ...options });
  server.once('connection_open', ({ connection }) => connection.close({ condition, description }));
  return connection;
}

describe('a client whose peer closes over a limit', () => {
  for (const description of [
    'nothing came for twice the idle_time_out (100 ms)',
    'the connection did not open within connect_timeout (500 ms)',
    'local-idle-timeout expired',
  ]) {
    it(`reconnects after "${description}"`, async () => {
      const connection = await closed_with(description);
      await next(connection, 'disconnected');
      expect(await next(connection, 'connection_open')).to.include({ reconnected: true });
    });
  }

  it('stays closed after any other limit', async () => {
    const connection = await closed_with('too many links');
    expect(await rejection(connection.closed())).to.include({ condition });
  });

  it('stays closed after a timeout that its own non_fatal_errors leave out', async () => {
    const connection = await closed_with('local-idle-timeout expired', { non_fatal_errors: [] });
    expect(await rejection(connection.closed())).to.include({ condition });
  });
});
