import { expect } from 'chai';
import { read_json } from '../../lib';
import { node, success } from '../examples/program';
import { rejection, test_container } from '../support/events';
import { blocks_of, code_under, run_block, run_program } from './pages';
import { check_guide_worker, check_output, check_readme_worker, embedded_broker, guide } from './programs';

let broker, url;

function with_a_broker() {
  beforeEach(async () => ({ broker, url } = await embedded_broker()));
}

const statistics_of = (address) => broker.statistics().addresses.find(({ name }) => name === address);

describe('the README', () => {
  with_a_broker();

  it('starts with a hello world that runs', () => check_output(blocks_of('README.md')[0].code, url));

  it('has a worker that tries again, and finishes its job after SIGTERM', async () => {
    await check_readme_worker(url);
    expect(statistics_of('jobs')).to.include({ delivered: 1, accepted: 1 });
  });

  it('has a request that is answered', async () => {
    expect(await run_block(code_under('README.md', 'A request'), url).ended).to.eql(success('HELLO'));
  });
});

describe('the guide', () => {
  with_a_broker();

  const SELF_CONTAINED = [
    ['concepts', 'Concepts'],
    ['publish-subscribe', 'Every subscriber gets a copy'],
    ['publish-subscribe', 'Only some of the messages'],
    ['publish-subscribe', 'Messages that come while you are away'],
    ['testing', 'Looking inside, and breaking things'],
  ];
  for (const [page, heading] of SELF_CONTAINED) {
    it(`has a program under "${heading}" that prints what it says`, () =>
      check_output(code_under(guide(page), heading), url));
  }

  it('has a worker of under 20 lines', () => {
    expect(code_under(guide('work-queues'), 'A worker').trim().split('\n')).to.have.length.below(20);
  });

  it('has a worker that tries a job again, and finishes another after SIGTERM', () =>
    check_guide_worker(url));

  it('has a producer whose job waits in the queue', async () => {
    await check_output(code_under(guide('work-queues'), 'A producer'), url);
    const { message } = await test_container().connect(url).open_consumer({ queue: 'webhooks' }).receive();
    expect(await read_json(message)).to.have.keys('url', 'text');
  });

  it('has a responder that answers its requests, and fails one without saying why', async () => {
    const code = (heading) => code_under(guide('request-reply'), heading);
    const responder = run_program(code('A responder'), url);
    await check_output(code('A request'), url);
    expect(await run_block(code('When there is no answer'), url).ended).to.eql(
      success('the responder failed'),
    );
    const ended = await responder.terminate();
    expect(ended.code).to.equal(0);
    expect(ended.stderr).to.include('JSON');
    expect(await run_block(code('When there is no answer'), url).ended).to.eql(success('nobody answered'));
  });

  it('has a shutdown that finishes the job in hand, and starts no other', async () => {
    const renders = test_container().connect(url).open_sender({ queue: 'renders' });
    for (const body of ['one', 'two']) await renders.deliver({ body });
    const program = run_program(code_under(guide('shutdown'), 'Stopping cleanly'), url);
    await program.printed(/started one/);
    expect(await program.terminate()).to.eql(
      success('started one', 'finished one', 'stopped, with 0 unfinished'),
    );
    expect(statistics_of('renders')).to.include({ accepted: 1, depth: 1 });
    expect(statistics_of('finished')).to.include({ depth: 1 });
  });

  it('has tests that pass', async () => {
    const tests = code_under(guide('testing'), 'A whole test');
    const { code, lines } = await node('--test-reporter=tap', '--input-type=module', '--eval', tests).ended;
    expect(lines).to.include.members(['# pass 2', '# fail 0']);
    expect(code).to.equal(0);
  });

  it('has a server that serves its client, and refuses other addresses', async () => {
    const server = run_program(code_under(guide('server'), 'A whole server'), 'amqp://127.0.0.1:0');
    const server_url = `amqp://127.0.0.1:${(await server.printed(/port (\d+)\n/))[1]}`;
    // The second client finds the link of the first still among the watchers.
    for (let n = 0; n < 2; n++)
      await check_output(code_under(guide('server'), 'A client for it'), server_url);
    const connection = test_container().connect(server_url);
    for (const link of [connection.open_sender('live'), connection.open_consumer('readings')])
      expect(await rejection(link.opened())).to.include({ condition: 'amqp:not-found' });
  });
});
