// Takes an order and sends two messages for it, all or nothing. The first try fails and rolls back.
// It runs its own server, which is the transaction coordinator.
//
//   node examples/transaction.mjs

import { once } from 'node:events';
import { create_container } from 'amqp-reactor';

// The server sees only committed work, as ordinary events.
const server = create_container();
server.on('sender_open', ({ sender }) => sender.send({ body: 'order 17' }));
server.on('released', ({ sender }) => {
  console.log('server: the order came back');
  sender.send({ body: 'order 17' });
});
server.on('accepted', () => console.log('server: the order is done'));
server.on('message', ({ message }) => console.log(`server: ${message.body}`));
const listener = server.listen('amqp://127.0.0.1:0', { coordinator: true });
await once(listener, 'listening');

const connection = create_container().connect(`amqp://127.0.0.1:${listener.address().port}`);
const orders = connection.open_consumer('orders');
const invoices = connection.open_sender('invoices');
const shipments = connection.open_sender('shipments');

for (const in_stock of [false, true]) {
  const { message, delivery } = await orders.receive();
  const transaction = await connection.begin_transaction();
  try {
    transaction.accept(delivery);
    await transaction.send(invoices, { body: `invoice for ${message.body}` });
    if (!in_stock) throw new Error('out of stock');
    await transaction.send(shipments, { body: `shipment for ${message.body}` });
  } catch (error) {
    console.log(`client: rolling back: ${error.message}`);
    await transaction.rollback();
    continue;
  }
  await transaction.commit();
  console.log('client: committed');
}

connection.close();
listener.close();
