// Keeps receiving through lost connections, trying each server in turn. Ctrl-C stops it.
//
//   node examples/reconnect.mjs URL [URL...]

import container from 'amqp-reactor';

const urls = process.argv.slice(2);
if (urls.length === 0) {
  console.error('usage: node examples/reconnect.mjs URL [URL...]');
  process.exit(2);
}

const connection = container.connect({ failover: urls, max_reconnect_delay: 5000 });

// The link attaches again by itself on each new connection.
connection.open_receiver({ queue: 'examples' }).on('message', ({ message }) => console.log(message.body));

connection.on('connection_open', ({ reconnected }) => {
  console.log(`${reconnected ? 'reconnected' : 'connected'} to ${connection.container_id}`);
});
connection.on('disconnected', () => console.log('disconnected'));

process.once('SIGINT', () => connection.close());
