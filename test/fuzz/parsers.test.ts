import { expect } from 'chai';
import fc from 'fast-check';
import { message } from '../../lib';
import { compile_selector, SelectorError } from '../../lib/broker/selector';
import { amend, decode, decode_head, DecodeError, encode } from '../../lib/codec';
import { SectionSplitter } from '../../lib/reactor/streams/section_splitter';
import { parse_failover_url } from '../../lib/network/failover_url';
import { parse_url, UrlError } from '../../lib/transport/url';
import { messages, typed } from '../codec/arbitraries';
import { fuzz } from './fuzz';

const MODES = [{}, { decode: 'exact' }, { bigint: true }];

describe('mutated bytes', () => {
  let values;
  let payloads;
  before(function () {
    this.timeout(60_000);
    values = fc.sample(typed, { seed: 1, numRuns: 300 }).map((value) => encode(value));
    payloads = fc.sample(messages(typed), { seed: 1, numRuns: 100 }).map((fields) => message.encode(fields));
  });
  const of_messages = {
    runs: 1000,
    errors: [DecodeError],
    make: (random) => random.bytes(random.pick(payloads)),
  };

  fuzz('as a value', {
    runs: 3000,
    errors: [DecodeError],
    make: (random) => random.bytes(random.pick(values)),
    parse: (bytes, random) => void decode(bytes, random.pick(MODES)),
  });

  fuzz('as a message', {
    ...of_messages,
    parse: (bytes, random) => message.decode(bytes, random.pick(MODES)),
  });

  fuzz('as a message to forward', {
    ...of_messages,
    parse(bytes) {
      const before = decode_head(bytes, { check_lengths: true });
      // The broker amends what it has taken in from timers, where no error may be thrown, of any type.
      let after;
      expect(() => {
        const amended = amend(bytes, { delivery_count: 7, message_annotations: { hop: 1 } });
        after = decode_head(amended, { check_lengths: true });
      }).to.not.throw();
      const message_annotations = { ...before.message_annotations, hop: 1 };
      delete before.delivery_annotations;
      expect(after).to.eql({ ...before, delivery_count: 7, message_annotations });
    },
  });

  fuzz('as a stream, which splits alike however it is cut', {
    ...of_messages,
    parse(bytes, random) {
      const [whole, cut] = [[bytes], random.split(bytes)].map((pieces) => {
        const body = [];
        const splitter = new SectionSplitter((piece) => body.push(piece));
        try {
          for (const piece of pieces) splitter.push(piece);
          splitter.end();
        } catch (error) {
          return error;
        }
        return Buffer.concat([...body, Buffer.from('|'), splitter.others.join()]);
      });
      expect(cut.toString('hex')).to.equal(whole.toString('hex'));
      if (whole instanceof Error) throw whole;
    },
  });
});

describe('mutated text', () => {
  const URLS = [
    'amqp://user:p%40ss@host:5672',
    'amqps://[::1]:5671/',
    'wss://host/a?b=c',
    'inproc://u:p@name',
  ];
  const FAILOVER_URLS = [
    'failover:(amqp://a:1,amqps://u:p@b)?failover.maxReconnectAttempts=-1&randomize=true',
    'failover://amqp://a,ws://b/c?initialReconnectDelay=10&nested.amqp.vhost=v&nested.max_depth=9',
  ];
  const SELECTORS = [
    `colour = 'it''s' AND NOT (weight BETWEEN 0x1F AND 2.5e3f OR "a b" IS NOT NULL)`,
    `colour NOT LIKE 'r\\_%d_' ESCAPE '\\' OR JMSPriority IN (1, -2, 017L)`,
    '-weight * (big + 1) / 3 % 2 >= JMSTimestamp OR flag <> TRUE',
  ];
  const application_properties = { colour: 'red', weight: 40, big: 2n ** 63n, flag: true, 'a b': [] };
  const of = (valid, error) => ({
    runs: 2000,
    errors: [error],
    make: (random) => random.text(random.pick(valid)),
  });

  fuzz('as a URL', { ...of(URLS, UrlError), parse: parse_url });

  fuzz('as a failover URL', {
    ...of(FAILOVER_URLS, UrlError),
    parse: (text) => parse_failover_url(text)?.failover.map(parse_url) ?? false,
  });

  fuzz('as a selector', {
    ...of(SELECTORS, SelectorError),
    parse: (text) => void compile_selector(text)?.({ application_properties, creation_time: new Date(0) }),
  });
});
