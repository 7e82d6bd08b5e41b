// What each workload sends, and how its receiver checks it. `number` counts the messages from 0.

/** A data body of `size` bytes: the message's number, then a pattern. */
function data(size) {
  const pattern = (at) => at % 251;
  // Every byte of a small body is read, and one in each page of a large one.
  const stride = size > 4096 ? 4096 : 1;
  return {
    sender(library) {
      // A large body is sent from where it lies, so there are more buffers than can be in flight.
      const bodies = Array.from({ length: 64 }, () =>
        Buffer.alloc(size, Buffer.from(Array.from({ length: 251 }, (_, at) => at))),
      );
      return (number) => {
        const body = bodies[number % bodies.length];
        body.writeUInt32BE(number);
        return { body: library.message.data_section(body) };
      };
    },
    check({ body: { content } }, number) {
      if (content.length !== size || content.readUInt32BE(0) !== number) return false;
      for (let at = 4; at < size; at += stride) if (content[at] !== pattern(at)) return false;
      return true;
    },
  };
}

export const messages = { small: data(100) };
