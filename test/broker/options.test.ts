import { expect } from 'chai';
import { create_broker } from '../../lib/broker';

const topic = (subscriptions) => ({ addresses: { news: { type: 'topic', subscriptions } } });

describe("a broker's options", () => {
  for (const [what, options, message] of [
    ['a misspelt key', { user: {} }, 'did you mean users?'],
    ['a misspelt right', { users: { ada: { password: 'x', recieve: [] } } }, 'did you mean receive?'],
    ['a right that is no list', { anonymous: { send: '#' } }, 'must be a list'],
    ['an empty password', { users: { ada: { password: '' } } }, 'needs a password'],
    ['an origin with no scheme', { allowed_origins: ['example.com'] }, 'must be * or an origin'],
    ['an origin with a wildcard', { allowed_origins: ['https://*.example.com'] }, 'must be * or an origin'],
    ['a wildcard as an address', { addresses: { 'a/#': {} } }, 'no wildcard'],
    ["a name of the broker's own", { addresses: { $management: {} } }, 'must not start with $'],
    ['a name that would run into ::', { addresses: { 'a:': {} } }, 'must not end with a colon'],
    ['a subscription that none could read', topic({ $all: {} }), 'starts with $'],
    ['a malformed selector', topic({ all: { selector: 'a = ' } }), 'position 5'],
    ['subscriptions of a queue', { addresses: { q: { subscriptions: {} } } }, 'is not a topic'],
    ['a min_ttl above the max_ttl', { defaults: { min_ttl: 2, max_ttl: 1 } }, 'above its max_ttl'],
  ]) {
    it(`refuse ${what}`, () => expect(() => create_broker(options)).to.throw(message));
  }
});
