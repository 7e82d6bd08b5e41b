import { expect } from 'chai';
import { port_of } from '../../lib/transport/transport';
import { parse_url } from '../../lib/transport/url';
import { next, test_container } from '../support/events';
import { expect_delivery } from './support';

describe('URLs', () => {
  for (const [url, address] of Object.entries({
    'amqp://broker': { transport: 'tcp', host: 'broker' },
    'AMQPS://broker:1/': { transport: 'tls', host: 'broker', port: 1 },
    'amqp://[::1]:0': { transport: 'tcp', host: '::1', port: 0 },
    'amqp://a%40b:p%3A%2F%25%C3%A4@h': { transport: 'tcp', host: 'h', username: 'a@b', password: 'p:/%ä' },
    'wss://u@h/a/b?c=d': { transport: 'wss', host: 'h', path: '/a/b?c=d', username: 'u' },
    'inproc://Any/Name': { transport: 'inproc', host: 'Any/Name' },
    'inproc://u:p:@%20@name': { transport: 'inproc', host: 'name', username: 'u', password: 'p:@ ' },
  })) {
    it(`parses ${url}`, () => expect(parse_url(url)).to.eql(address));
  }

  it('has a default port for each scheme', () => {
    const ports = ['amqp', 'amqps', 'ws', 'wss'].map((scheme) => port_of(parse_url(`${scheme}://h`)));
    expect(ports).to.eql([5672, 5671, 80, 443]);
  });

  for (const url of [
    'h:5672',
    'http://h',
    'amqp://',
    'amqp://h:99999',
    'amqp://h/vhost',
    'amqp://u:%@h',
    'inproc://',
  ]) {
    it(`refuses ${url}`, () => expect(() => parse_url(url)).to.throw(TypeError, 'invalid URL'));
  }

  it('come before options, and may be URL objects', () => {
    const given = { host: 'other', port: 2, password: 'p' };
    const { options } = test_container().create_connection(new URL('amqp://u@h:1'), given);
    expect(options).to.include({ host: 'h', port: 1, username: 'u', password: 'p' });
  });

  it('take no credentials to listen', () => {
    expect(() => test_container().listen('inproc://u:p@name')).to.throw('takes no credentials');
  });

  for (const origin of ['amqp://127.0.0.1', 'amqp://[::1]', 'ws://127.0.0.1', 'ws://[::1]']) {
    it(`listen and connect at ${origin}, with percent-encoded credentials`, async () => {
      const server = test_container();
      server.sasl_server_mechanisms.enable_plain((_, password) => password === 'p/ä:');
      const listener = server.listen(`${origin}:0`);
      await next(listener, 'listening');
      const url = `${origin.replace('//', '//a%40b:p%2F%C3%A4%3A@')}:${listener.address().port}`;
      expect((await expect_delivery(test_container().connect(url), server)).user).to.equal('a@b');
    });
  }

  it('never drops the options that ask for security', () => {
    const container = test_container();
    expect(() => container.create_connection(undefined, { transport: 'tls' })).to.throw('must be a URL');
    expect(() => container.create_connection('amqp://host', { transport: 'tls' })).to.throw('asks for TLS');
  });
});
