// Names the files of dist/shared/, which users see in stack traces. Rollup groups modules by the entry
// points that load them, and by itself would name each group after whichever module comes last in it.

const { join } = require('node:path');

/** The name of each shared file, and a module of lib/ by which that file is recognised. */
const CHUNKS = {
  broker: 'broker/broker',
  reactor: 'reactor/container',
  codec: 'codec/reader',
  bytes_and_errors: 'codec/bytes',
};

exports.chunk_file_name = ({ moduleIds }) => {
  const holds = (name) => moduleIds.includes(join(__dirname, `../lib/${CHUNKS[name]}.ts`));
  return `shared/${Object.keys(CHUNKS).find(holds) ?? '[name]'}.js`;
};
