import assert from 'node:assert/strict';
import { ServiceBusClient, type ServiceBusReceivedMessage } from '@azure/service-bus';

const client = new ServiceBusClient(
  `Endpoint=sb://127.0.0.1:${process.argv[2]};SharedAccessKeyName=RootManageSharedAccessKey;` +
    'SharedAccessKey=SAS_KEY_VALUE;UseDevelopmentEmulator=true',
  { retryOptions: { maxRetries: 0 } },
);

const sender = client.createSender('jobs');
const applicationProperties = { text: 'é', count: 7, urgent: true, due: new Date(1e12) };
await sender.sendMessages({ messageId: 'single', body: { n: 1 }, applicationProperties });
console.log('sent');

const batch = await sender.createMessageBatch();
assert(batch.tryAddMessage({ messageId: 'text', body: 'two' }));
assert(batch.tryAddMessage({ messageId: 'bytes', body: Buffer.alloc(100_000, 0xff) }));
assert(!batch.tryAddMessage({ body: Buffer.alloc(batch.maxSizeInBytes) }));
await sender.sendMessages(batch);
console.log('sent a batch');

// It asks for more than there are, so it must drain the rest of its credit.
const receiver = client.createReceiver('jobs', { maxAutoLockRenewalDurationInMs: 0 });
const messages: ServiceBusReceivedMessage[] = await receiver.receiveMessages(10);
assert.deepEqual(
  messages.map(({ body }) => body),
  [{ n: 1 }, 'two', Buffer.alloc(100_000, 0xff)],
);
assert.deepEqual(messages[0].applicationProperties, { ...applicationProperties, due: 1e12 });
console.log('received');

const [first, ...rest] = messages;
for (const message of rest) await receiver.completeMessage(message);
await receiver.abandonMessage(first);
const [again] = await receiver.receiveMessages(1);
assert.notEqual(again.lockToken, first.lockToken);
await receiver.completeMessage(again);
console.log('completed');

await assert.rejects(client.createSender('full').sendMessages({ body: 'x' }), { code: 'QuotaExceeded' });
console.log('refused');

await client.close();
