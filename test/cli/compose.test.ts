import { expect } from 'chai';
import { started } from '../broker/support';
import { config_file, expect_error, FREE_PORT, run, success } from './support';

/** Runs `send`, and gives the messages that it left on the queue. */
async function send(args, input = '', options = {}) {
  const { url, connect } = await started();
  const result = await run(['send', url, 'q', ...args], { input });
  const consumer = await connect()
    .open_consumer({ source: 'q', ...options })
    .opened();
  await consumer.drain();
  return { result, messages: Array.from({ length: consumer.queued }, () => consumer.try_receive().message) };
}

const texts = (messages) => messages.map(({ body }) => body.content.toString());

describe('the messages of amqp-reactor send', () => {
  it('carry JSON as it was written, in a data section', async () => {
    const json = '{"id": 9007199254740993, "name": "café"}';
    const { result, messages } = await send(['--json', json]);
    expect(result).to.eql(success());
    expect(texts(messages)).to.eql([json]);
    expect(messages[0]).to.include({ content_type: 'application/json', durable: true });
  });

  it('carry each line of JSON, up to the first that is wrong', async () => {
    const { result, messages } = await send(['--json'], '1\n\n[2]\n{\n4\n');
    expect_error(result, 1, /line 4 of standard input is not JSON .* --file -; 2 sent, 2 accepted/);
    expect(texts(messages)).to.eql(['1', '[2]']);
  });

  it('are none when standard input is empty, and it says so', async () => {
    expect_error((await send([])).result, 0, /nothing was sent/);
  });

  it('carry a file, or all of standard input, byte for byte', async () => {
    const bytes = Buffer.of(0xff, 0xfe, 0, 13, 10, 0x80);
    const file = await send(['--file', config_file(bytes), '--content-type', 'image/png']);
    const piped = await send(['--file', '-'], bytes);
    expect([...file.messages, ...piped.messages].map((it) => [it.content_type, it.body.content])).to.eql([
      ['image/png', bytes],
      ['application/octet-stream', bytes],
    ]);
  });

  it('carry a JSON file as UTF-8 with no mark, however it was saved', async () => {
    for (const encoding of ['utf8', 'utf16le']) {
      const file = config_file(Buffer.from('\ufeff[\n"é"]', encoding));
      expect(texts((await send(['--json', '--file', file])).messages)).to.eql(['[\n"é"]']);
    }
  });

  it('are checked before the command connects', async () => {
    const refused = async (args, pattern) =>
      expect_error(await run(['send', FREE_PORT, 'q', ...args]), 1, pattern);
    await refused(['--json', '{a:1}'], /BODY is not JSON .* single quotes/);
    await refused(['--json', '--file', config_file('{\n"a": 1,\n}')], /line 3 of .*broker.json is not JSON/);
    await refused(['--file', 'missing.bin'], /missing.bin cannot be read \(ENOENT\)/);
  });

  it('have the fields that were asked for', async () => {
    const options =
      '--subject=s --message-id=m --correlation-id=c --reply-to=r --group-id=g --content-type=text/csv';
    const { messages } = await send([...options.split(' '), '--ttl=90.5', 'a,b']);
    expect(messages[0]).to.include({
      subject: 's',
      message_id: 'm',
      correlation_id: 'c',
      reply_to: 'r',
      group_id: 'g',
      content_type: 'text/csv',
    });
    expect(messages[0].ttl).to.be.within(30_000, 90_500);
    expect(texts(messages)).to.eql(['a,b']);
  });

  it('have properties of the types that JMS reads', async () => {
    const given = ['zip=01234', 'query=a:=b', 'tries:=3', 'id:=9007199254740993', 'price:=1.5', 'rush:=true'];
    const { messages } = await send([...given.flatMap((each) => ['-p', each]), 'x'], '', {
      decode: 'exact',
      bigint: true,
    });
    const found = Object.values(messages[0].application_properties).map(
      ({ type, value }) => `${type.name} ${value}`,
    );
    expect(found).to.eql([
      'Str8 01234',
      'Str8 a:=b',
      'SmallInt 3',
      'Long 9007199254740993',
      'Double 1.5',
      'True true',
    ]);
  });
});
