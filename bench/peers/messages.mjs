// What each workload sends, and how its receiver checks it. `number` counts the messages from 0.

const PATTERN = Buffer.from(Array.from({ length: 251 }, (_, at) => at));

/** Bodies of `size` bytes: the message's number, then a pattern. */
export function numbered_bytes(size) {
  // A large body is sent from where it lies, so there are more buffers than can be in flight.
  let bodies;
  // Every byte of a small body is read, and one in each page of a large one.
  const stride = size > 4096 ? 4096 : 1;
  return {
    create(number) {
      bodies ??= Array.from({ length: 64 }, () => Buffer.alloc(size, PATTERN));
      const body = bodies[number % bodies.length];
      body.writeUInt32BE(number);
      return body;
    },
    check(body, number) {
      if (body.length !== size || body.readUInt32BE(0) !== number) return false;
      for (let at = 4; at < size; at += stride) if (body[at] !== at % 251) return false;
      return true;
    },
  };
}

function data(library, size) {
  const { create, check } = numbered_bytes(size);
  return {
    create: (number) => ({ body: library.message.data_section(create(number)) }),
    check: (message, number) => check(message.body.content, number),
  };
}

const TEXT = JSON.stringify({ note: 'x'.repeat(209) });

const typical = {
  create: (number) => ({
    message_id: `order-${number}`,
    subject: 'order.created',
    content_type: 'application/json',
    application_properties: { tenant: 'north', region: 'eu-west-1', number, urgent: false },
    body: TEXT,
  }),
  check: ({ message_id, subject, content_type, application_properties: map, body }, number) =>
    message_id === `order-${number}` &&
    subject === 'order.created' &&
    content_type === 'application/json' &&
    map.tenant === 'north' &&
    map.region === 'eu-west-1' &&
    map.number === number &&
    map.urgent === false &&
    body === TEXT,
};

const nested = {
  create: (number) => ({
    body: {
      number,
      customer: { name: 'Example Ltd', tier: 2, address: { city: 'Lisbon', zip: '1000-001' } },
      lines: [1, 2, 3].map((line) => ({ sku: 'A-1042', count: line, price: 19.99, tags: ['new', 'sale'] })),
      paid: true,
    },
  }),
  check: ({ body }, number) =>
    body.number === number &&
    body.customer.address.city === 'Lisbon' &&
    body.lines.every((line, at) => line.count === at + 1 && line.price === 19.99 && line.tags[1] === 'sale'),
};

/** `message` is a body's size in bytes, or the name of a message. */
export function messages_for(library, message) {
  return { typical, nested }[message] ?? data(library, message);
}
