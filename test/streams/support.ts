import { client_and_server, next } from '../support/events';

export const MiB = 1024 * 1024;

export async function read(body) {
  const chunks = [];
  for await (const chunk of body) chunks.push(chunk);
  return Buffer.concat(chunks);
}

export const text = async (body) => String(await read(body));

/** A source of `size` bytes that counts what has been taken from it. `closed` resolves as it ends. */
export function counted(size = Infinity, chunk = Buffer.alloc(64 * 1024)) {
  let close;
  const source = {
    taken: 0,
    closed: new Promise((resolve) => (close = resolve)),
    *[Symbol.iterator]() {
      try {
        while (source.taken < size) {
          source.taken += chunk.length;
          yield chunk;
        }
      } finally {
        close();
      }
    },
  };
  return source;
}

/** Repeats a round trip until `measure` has stood still for several, and resolves to its value. */
export async function at_rest(measure, round_trip) {
  for (let still = 0; still < 10;) {
    const before = measure();
    await round_trip();
    still = measure() === before ? still + 1 : 0;
  }
  return measure();
}

/** Each gives a sender and its streaming receiver. `another` opens a second pair on their connection. */
export const DIRECTIONS = {
  async 'from a client to a server'(options = {}, sender_options = {}) {
    const { server, connection } = await client_and_server({}, { stream: true, receiver_options: options });
    server.on('disconnected', () => {});
    async function another() {
      const opened = next(server, 'receiver_open');
      const sender = connection.open_sender({ target: 'files', ...sender_options });
      return { sender, receiver: (await opened).receiver };
    }
    return { ...(await another()), another };
  },

  async 'from a server to a client'(options = {}, sender_options = {}) {
    const { server, connection } = await client_and_server({}, { sender_options });
    async function another(stream = false) {
      const opened = next(server, 'sender_open');
      const receiver = connection.open_receiver({ source: 'files', stream, ...options });
      return { sender: (await opened).sender, receiver };
    }
    return { ...(await another(true)), another };
  },
};
