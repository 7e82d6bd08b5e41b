import { expect } from 'chai';
import { blocks_of, code_under, promised_output, run_block, table_under } from '../../docs/pages';
import { success } from '../../examples/program';
import { after_test } from '../../support/cleanup';
import { test_container } from '../../support/events';
import { BROKERS, shared_rabbit, url_of } from '../peers/brokers';
import { java_broker, run_java } from '../peers/java';

const page = (name) => `docs/brokers/${name}.md`;

const PAGES = {
  Artemis: page('artemis'),
  Classic: page('activemq-classic'),
  'Broker-J': page('broker-j'),
  'RabbitMQ 3': page('rabbitmq-3'),
};

async function expect_promised_output(code, url) {
  expect(promised_output(code)).to.not.be.empty;
  expect(await run_block(code, url).ended).to.eql(success(...promised_output(code)));
}

const DECLARE_STREAM = `rabbit_amqqueue:declare(rabbit_misc:r(<<"/">>, queue, <<"events">>), true, false,
  [{<<"x-queue-type">>, longstr, <<"stream">>}], none, <<"guest">>).`;

describe("the manual's page", () => {
  before(async () => (await shared_rabbit()).control('eval', DECLARE_STREAM));

  for (const broker of BROKERS) {
    describe(`for ${broker}`, () => {
      let url;
      before(async () => (url = await url_of(broker)));

      const own = broker in PAGES ? blocks_of(PAGES[broker]) : [];
      for (const { heading, code } of [...blocks_of(page('README')), ...own]) {
        it(`has code under "${heading}" that prints what it says`, () => expect_promised_output(code, url));
      }

      it('gives the addresses that a queue and a topic become', async () => {
        const [, ...addresses] = table_under(page('README'), 'Queues and topics').find(
          ([name]) => name === broker,
        );
        const connection = test_container().connect(url);
        for (const node of [{ queue: 'jobs' }, { topic: 'news' }]) {
          const sender = await connection.open_sender(node).opened();
          expect(`\`${sender.target.address}\``).to.equal(addresses.shift());
        }
      });
    });
  }

  it('on JMS says what Qpid JMS gets, and what it sends', async () => {
    const { url, ports } = await java_broker('Artemis');
    const sending = code_under(page('jms'), 'Sending to JMS');
    const kinds = sending.match(/JMS gets .*/g);
    expect(await run_block(sending, url).ended).to.eql(success());

    const java = await run_java('Jms', 'JmsManual.java', [`amqp://127.0.0.1:${ports.amqp}`, kinds.length]);
    after_test(() => java.stop('SIGKILL'));
    await java.ended;
    expect(java.output.match(/JMS gets .*/g), java.output).to.eql(kinds);
    await expect_promised_output(code_under(page('jms'), 'Receiving from JMS'), url);
  });
});
