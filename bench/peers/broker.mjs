// A broker, with a backlog on the queue that is measured or with many addresses beside it.

import container from 'amqp-reactor';
import { create_broker } from 'amqp-reactor/broker';
import { report, settings } from './measure.mjs';
import { messages_for } from './messages.mjs';

const { backlog = 0, addresses = 0, data } = settings;
const names = Array.from({ length: addresses }, (_, at) => [`other-${at}`, {}]);
const url = await create_broker({ addresses: Object.fromEntries(names), max_bytes: 2 ** 30, data }).listen(
  'amqp://127.0.0.1:0',
);

// The backlog comes first in the numbering, so the measured messages pass through all of it.
const { create } = messages_for(container, settings.message);
const connection = container.connect(url);
const sender = connection.open_sender('bench');
for (let sent = 0; sent < backlog;)
  await Promise.all(Array.from({ length: 1000 }, () => sender.deliver(create(sent++))));
connection.close();
report(Number(new URL(url).port));
