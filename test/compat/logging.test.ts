import { expect } from 'chai';
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

const PROGRAM = `
  const library = require(process.argv[1]);
  const container = library.create_container();
  const listener = container.listen({ host: '127.0.0.1', port: 0 });
  listener.on('listening', () => container.connect({ host: '127.0.0.1', port: listener.address().port }).open_sender('q'));
  container.on('sendable', ({ connection }) => (connection.close(), listener.close()));`;

/** Which of `words` each library logs, given a value for DEBUG. */
function logged(DEBUG, words) {
  return Promise.all(
    ['rhea', './lib'].map(async (library) => {
      const options = { cwd: join(__dirname, '../..'), env: { ...process.env, DEBUG } };
      const args = ['--require', 'tsx/cjs', '--eval', PROGRAM, library];
      const { stderr } = await promisify(execFile)(process.execPath, args, options);
      return words.filter((word) => stderr.includes(word));
    }),
  );
}

describe('as in rhea, DEBUG', () => {
  const FRAMES = ['rhea:frames', 'open', 'begin', 'attach', 'flow', 'close'];
  const ALL = [...FRAMES, 'rhea:events', 'sender_open', 'rhea:io'];

  for (const [DEBUG, words] of Object.entries({ 'rhea*': ALL, 'rhea:frames': FRAMES, other: [] })) {
    it(`=${DEBUG} logs ${words.length} of the words sought`, async () => {
      expect(await logged(DEBUG, ALL)).to.eql([words, words]);
    }).timeout(60_000);
  }
});
