// Sends requests to reply.mjs through a broker. The replies come to a temporary address, or to
// REPLY_QUEUE on a broker that has none, such as RabbitMQ 3.
//
//   node examples/request.mjs [URL] [QUEUE] [REPLY_QUEUE]

import container from 'amqp-reactor';

const [url = 'amqp://localhost', queue = 'requests', reply_address] = process.argv.slice(2);

const connection = container.connect(url, { reply_address });

try {
  for (const body of ['one', 'two', 'three']) {
    const reply = await connection.request({ queue }, { body }, { timeout: 10_000 });
    console.log(`${body} => ${reply.body}`);
  }
} catch (error) {
  console.error(String(error));
  process.exitCode = 1;
}
connection.close();
