import { expect } from 'chai';
import { expect_silence, expect_warnings, warnings_of } from './support';

describe('a mistake in a message', () => {
  it('is named with its fix', () =>
    expect_warnings([
      [
        `sender.send({ id: 1, item: 'hunter2' })`,
        'AMQP_IGNORED_FIELD amqp-reactor ignores all of the message { id, item, ... }',
      ],
      [`sender.send({ hunter2: 1 })`, 'put the data in body'],
      [
        `sender.send({ body: 1, message_id: 1, messageId: 1 }); sender.send({ body: 1, to: 'a', messageId: 1 })`,
        'mean message_id?',
      ],
      [`sender.send({ body: 1, applicationProperties: {} })`, 'mean application_properties?'],
      [`sender.send({ body: 1, application_property: {} })`, 'mean application_properties?'],
      [`sender.send({ body: 1, TTL: 1 })`, 'mean ttl?'],
      [`sender.deliver({ body: 1, corelation_id: 1 })`, 'mean correlation_id?'],
      [`connection.request('rpc', { item: 1 }).catch(() => {})`, 'all of the message { item, ... }'],
      [`connection.open_requester({ target: 'a', replyTo: 'b' })`, 'mean reply_to?'],
      [`sender.send({ body: 1, persistent: true })`, 'persistent: did you mean durable?'],
      [`sender.deliver({ body: 1 }, { durable: true })`, 'goes beside body'],
      [`sender.send({ Body: 1 })`, 'Body: did you mean body?'],
      [`sender.send({ content: 'hunter2' })`, 'content: did you mean body?'],
      [`connection.send({ to: 'q', payload: 1 })`, 'payload: did you mean body?'],
      [`sender.send_stream({ contentType: 'a' }, [])`, 'mean content_type?'],
      [`container.message.encode({ body: 1, replyTo: 'a' })`, 'mean reply_to?'],
    ]));

  it("is not seen in an empty message, a received one, or an application's own fields", () =>
    expect_silence([
      `sender.send({}); sender.send({ body: undefined }); sender.send({ subject: 'ping', attempts: 1 })`,
      `sender.send({ body: 1, id: 1, content: 1, data: 1, _body: 1, top: 1, message_id: 1, messageId: 1 })`,
      `sender.send(new (class { own = 1; get body() { return undefined; } })())`,
      `sender.send(container.message.decode(container.message.encode({ body: { messageId: 1 } })))`,
      `sender.send(container.message.decode(container.message.encode({})))`,
    ]));

  it('is named once, and names made from data cannot fill the log', async () => {
    const [same, endless, other] = await warnings_of([
      `for (let i = 0; i < 1000; i++) sender.send({ body: i, groupId: 'g' + i })`,
      `for (let i = 0; i < 1000; i++) sender.send({ [String(i).replace(/./g, (d) => 'qrstuvwxyz'[d]) + 'q']: 1 })`,
      `connection.open_receiver({ autoAccept: false })`,
    ]);
    expect([same.length, endless.length, other.length]).to.eql([1, 99, 1]);
  });
});
