// Every way into the package leads to the same objects.

import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import container, * as named from 'amqp-reactor';
import { decode, encode, Typed, types } from 'amqp-reactor/codec';
import { wrap_short } from 'amqp-reactor/lib/types.js';
import { generate_uuid } from 'amqp-reactor/lib/util.js';

const require = createRequire(import.meta.url);

assert.equal(require('amqp-reactor'), container);
for (const [name, value] of Object.entries(named)) assert.equal(container[name], value, name);

assert.equal(types, named.types);
assert.equal(Typed, named.Typed);
assert.equal(generate_uuid, named.generate_uuid);
assert.deepEqual(decode(encode([wrap_short(1)])), [1]);

for (const extension of ['', '.js']) {
  for (const name of ['types', 'message']) {
    assert.equal(require(`amqp-reactor/lib/${name}${extension}`), named[name]);
    assert.equal((await import(`amqp-reactor/lib/${name}${extension}`)).default, named[name]);
  }
  assert.equal(require(`amqp-reactor/lib/util${extension}`).generate_uuid, generate_uuid);
}
console.log('the same');
