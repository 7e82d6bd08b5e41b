import { expect } from 'chai';
import { filter, message, string_to_uuid, types } from '../../lib';
import { arrival_of } from '../../lib/broker/incoming_message';
import { compile_selector } from '../../lib/broker/selector';
import { started } from './support';
import { available, bodies, put, reader } from './traffic';

const UUID = '0a1b2c3d-0000-4000-8000-00000000abcd';

const selects = (text, sent) => compile_selector(text)(arrival_of(message.encode(sent), 0).head);

describe("JMS's view of a message in a selector", () => {
  for (const [id, text] of [
    ['ID:x', 'ID:x'],
    ['plain', 'ID:AMQP_NO_PREFIX:plain'],
    ['plain', 'plain'],
    ['ID:AMQP_ULONG:1', 'ID:AMQP_STRING:ID:AMQP_ULONG:1'],
    [42, 'ID:AMQP_ULONG:42'],
    [types.wrap_ulong(2n ** 63n), 'ID:AMQP_ULONG:9223372036854775808'],
    [types.wrap_uuid(string_to_uuid(UUID)), `ID:AMQP_UUID:${UUID}`],
    [types.wrap_binary(Buffer.of(10, 255)), 'ID:AMQP_BINARY:0AFF'],
    [types.wrap_binary(Buffer.alloc(16, 0xab)), `ID:AMQP_BINARY:${'AB'.repeat(16)}`],
  ]) {
    it(`spells an id as ${text}`, () => {
      for (const [name, field] of [
        ['JMSMessageID', 'message_id'],
        ['JMSCorrelationID', 'correlation_id'],
      ]) {
        const tests = [
          `${name} = '${text}'`,
          `'${text}' = ${name}`,
          `${name} IN (7, '${text}')`,
          `${name} LIKE '${text}%'`,
        ];
        for (const test of tests) {
          expect(selects(test, { [field]: id }), test).to.equal(true);
          expect(selects(test, { [field]: 'ID:other' }), test).to.equal(false);
        }
        expect(selects(`${name} <> '${text}'`, { [field]: id })).to.equal(false);
        expect(selects(`${name} <> '${text}'`, {})).to.equal(false);
      }
    });
  }

  for (const [text, sent] of [
    ['JMSMessageID = 42 AND JMSMessageID % 2 = 0', { message_id: 42 }],
    ['JMSExpiration = 0 AND JMSTimestamp = 0 AND JMSDeliveryTime = 0 AND JMSXGroupSeq = 0', {}],
    ['JMSXDeliveryCount = 1 AND NOT JMSRedelivered AND JMSXUserID IS NULL', {}],
    ['JMSExpiration = 7', { absolute_expiry_time: new Date(7), ttl: 1 }],
    [`JMSExpiration > ${Date.now()}`, { ttl: 1000 }],
    ['JMSPriority = 9', { priority: 200 }],
    ['JMSDeliveryTime = 5', { creation_time: new Date(5) }],
    [
      'JMSDeliveryTime = 6',
      { creation_time: new Date(5), message_annotations: { 'x-opt-delivery-time': 6 } },
    ],
    ['JMSXDeliveryCount = 3 AND JMSRedelivered', { delivery_count: 2 }],
    ["JMSXUserID = 'zoë'", { user_id: Buffer.from('zoë') }],
    ["JMSXUserID = 'b'", { user_id: Buffer.from('a'), application_properties: { JMSXUserID: 'b' } }],
    ["JMSDestination = 'q' AND JMSReplyTo = 'r'", { to: 'q', reply_to: 'r' }],
  ]) {
    it(`has ${text.replace(/\d{13}/, 'the present')}`, () => expect(selects(text, sent)).to.equal(true));
  }

  it('counts the failures in its queue', async () => {
    const client = (await started()).connect();
    await put(client, 'q', 1);
    const only = (text) => reader(client, { address: 'q', filter: filter.selector(text) });
    const [retries, first] = [await only('JMSXDeliveryCount = 2'), await only('NOT JMSRedelivered')];
    (await first.receive()).delivery.modified({ delivery_failed: true });
    expect((await retries.receive()).message.delivery_count).to.equal(1);
  });
});

describe('a message that the broker has moved', () => {
  const addresses = { q: { expiry_address: 'late', dead_letter_address: 'dead' } };
  const REST = {
    message_id: types.wrap_uuid(string_to_uuid(UUID)),
    group_id: 'g',
    creation_time: new Date(3),
    body: 'b',
  };

  for (const [address, time] of [
    ['late', new Date(1000)],
    ['dead', new Date(2 ** 42)],
  ] as const) {
    it(`to ${address} has its expiry time only as an annotation`, async () => {
      const client = (await started({ addresses })).connect();
      await put(client, 'q', { ...REST, ttl: 60_000, absolute_expiry_time: time });
      for (const { delivery } of await available(await reader(client, 'q'))) delivery.reject();
      const { message: moved, delivery } = await (await reader(client, address)).receive();
      expect([moved.ttl, moved.absolute_expiry_time]).to.eql([undefined, undefined]);
      expect(moved.message_annotations['x-opt-original-expiry-time']).to.eql(time);
      const { message_id, group_id, creation_time, body } = moved;
      expect({ message_id, group_id, creation_time, body }).to.eql({
        ...REST,
        message_id: string_to_uuid(UUID),
      });
      delivery.accept();
    });
  }

  it('is expired, not dead, if a subscriber gives it back for being late', async () => {
    const client = (await started({ addresses: { t: { ...addresses.q, type: 'topic' } } })).connect();
    const [subscriber, late] = [await reader(client, 't'), await reader(client, 'late')];
    await put(client, 't', { ttl: 200, body: 'held' });
    const { delivery } = await subscriber.receive();
    // A later message that nobody takes shows, by expiring, that the first one's time has passed.
    await reader(
      client,
      { address: 't', filter: filter.selector("JMSType = 'clock'") },
      { credit_window: 0 },
    );
    await put(client, 't', { ttl: 200, subject: 'clock' });
    (await late.receive()).delivery.accept();
    delivery.modified({ delivery_failed: true, undeliverable_here: true });
    expect(await bodies(late)).to.eql(['held']);
  });
});
