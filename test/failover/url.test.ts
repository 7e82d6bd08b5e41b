import { expect } from 'chai';
import { inspect } from 'node:util';
import { Backoff } from '../../lib/network/backoff';
import { parse_failover_url } from '../../lib/network/failover_url';
import { test_container } from '../support/events';
import { offline_container, scripted, url_of } from './support';

const options_of = (query) => parse_failover_url(`failover:(amqp://a)?${query}`);

describe('a failover URL', () => {
  it('lists URLs, with or without parentheses', () => {
    for (const list of ['(amqp://a,amqps://b:1)', 'amqp://a,amqps://b:1', '//(amqp://a, amqps://b:1)']) {
      const failover = ['amqp://a', 'amqps://b:1'];
      expect(parse_failover_url(`failover:${list}`)).to.eql({ failover });
      expect(parse_failover_url(`failover:${list}?randomize=true`)).to.eql({
        failover,
        randomize_failover: true,
      });
    }
    expect(parse_failover_url('failover:(ws://a/?key=1)').failover).to.eql(['ws://a/?key=1']);
  });

  for (const [query, options] of Object.entries({
    'maxReconnectAttempts=-1': { reconnect_limit: -1 },
    'startupMaxReconnectAttempts=3': { initial_reconnect_limit: 3 },
    'randomize=false': { randomize_failover: false },
    'nested.amqp.idleTimeout=5000': { idle_time_out: 5000 },
    'nested.amqp.vhost=a%20b': { hostname: 'a b' },
    'nested.amqp.maxFrameSize=4096': { max_frame_size: 4096 },
    'nested.amqp.saslMechanisms=PLAIN,EXTERNAL': { sasl_mechanisms: 'PLAIN,EXTERNAL' },
    'nested.transport.connectTimeout=7': { connect_timeout: 7 },
    'nested.transport.tcpNoDelay=false': { tcp_no_delay: false },
    'nested.credit_window=5': { credit_window: 5 },
    'nested.resend_unsettled=true': { resend_unsettled: true },
    'nested.password=1+(2)': { password: '1+(2)' },
  })) {
    it(`takes ${query}, with or without a prefix`, () => {
      for (const prefix of ['', 'failover.'])
        expect(options_of(prefix + query)).to.eql({ failover: ['amqp://a'], ...options });
    });
  }

  for (const [query, delays] of Object.entries({
    'initialReconnectDelay=10&maxReconnectDelay=30': [10, 20, 30],
    'initialReconnectDelay=0': [0, 200, 400],
    'initialReconnectDelay=5&reconnectDelay=50&useReconnectBackOff=false': [5, 50, 50],
    'useExponentialBackOff=false&reconnectDelayExponent=3': [100, 100, 100],
    'useExponentialBackOff=true&reconnectDelayExponent=3': [100, 300, 900],
    'reconnectDelay=4&reconnectBackOffMultiplier=1.5&maxReconnectAttempts=2': [4, 6, undefined],
  })) {
    it(`backs off as ${query} says`, () => {
      const options = { ...options_of(query), reconnect_jitter: 0 };
      const backoff = new Backoff((name) => options[name]);
      expect(delays.map(() => backoff.next_delay())).to.eql(delays);
    });
  }

  it('applies nested options to every URL, over the options given', async () => {
    const servers = await scripted(2);
    const url = `failover:(${servers.map(({ port }) => url_of(port))})?reconnectDelay=1&nested.amqp.vhost=shop`;
    test_container().connect(url, { hostname: 'other' });
    for (const { accept } of servers) {
      const peer = await accept();
      expect(await peer.answer_open()).to.include({ hostname: 'shop' });
      peer.socket.destroy();
    }
  });

  for (const [rest, reason] of Object.entries({
    '()': 'must start with',
    '(amqp://ada:hunter2@a': 'must start with',
    '(amqp://ada:hunter2@a)?backup=true': 'option backup is unknown',
    '(amqp://a)?constructor=1': 'option constructor is unknown',
    '(amqp://a)?nested.port=1': 'option nested.port is unknown',
    '(amqp://a)?nested.password=x&hunter2': 'option 2 is unknown',
    'amqp://ada:1?hunter2@a': 'option 1 is unknown',
    '(amqp://a)?randomize=hunter2': 'randomize must be true or false',
    '(amqp://a)?maxReconnectAttempts=hunter2': 'maxReconnectAttempts must be a number',
    '(amqp://a)?reconnectDelay=-1': 'reconnectDelay must be a number',
    '(amqp://a)?nested.amqp.maxFrameSize=1': 'max_frame_size must be a number from 512',
  })) {
    it(`refuses ${rest}, and repeats no password`, () => {
      const connect = () => offline_container().container.connect(`failover:${rest}`);
      expect(connect)
        .to.throw(reason)
        .that.satisfies((error) => !inspect(error).includes('hunter2'));
    });
  }
});
