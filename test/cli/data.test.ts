import { expect } from 'chai';
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { dependencies } from '../../package.json';
import { COMMAND, config_file, expect_error, first_lines, FREE_PORT, run, start, success } from './support';

const scratch = () => dirname(config_file({}));

async function serving(...args) {
  const command = start(['serve', FREE_PORT, ...args]);
  const [url] = await first_lines(command.child, 1);
  return { ...command, url };
}

describe('amqp-reactor serve --data', function () {
  this.timeout(60_000);

  it('keeps messages over SIGTERM, and prints only its URL', async () => {
    const data = join(scratch(), 'data');
    const first = await serving('--data', data);
    await run(['send', first.url, 'q'], { input: 'taken\nkept\n' });
    await run(['receive', first.url, 'q', '--count=1']);
    expect(await first.interrupt('SIGTERM')).to.include({ code: 0, stdout: `${first.url}\n` });
    const { url } = await serving('--data', data);
    expect(await run(['receive', url, 'q', '--until-empty'])).to.eql(success('kept\n'));
  });

  it("finds the file's data beside the file, unless --data names another folder", async () => {
    const file = config_file({ data: 'from-file' });
    await serving('--config', file, '--data', join(dirname(file), 'from-option'));
    expect(readdirSync(dirname(file))).to.have.members(['broker.json', 'from-option']);
    await serving('--config', file);
    expect(existsSync(join(dirname(file), 'from-file/format.json'))).to.equal(true);
  });

  it('refuses a folder that is in use, that holds other files, or that is a file', async () => {
    const used = join(scratch(), 'data');
    await serving('--data', used);
    for (const [data, pattern] of [
      [used, /in use/],
      [scratch(), /holds other files/],
      [config_file({}), /cannot be written/],
    ]) {
      const result = await run(['serve', FREE_PORT, '--data', data]);
      expect_error(result, 1, pattern);
      expect(result.stdout).to.equal('');
    }
  });

  it('says how to install lmdb', async () => {
    const [root, copy] = [join(COMMAND, '../..'), scratch()];
    for (const name of ['dist', 'package.json'])
      cpSync(join(root, name), join(copy, name), { recursive: true });
    mkdirSync(join(copy, 'node_modules'));
    for (const name in dependencies)
      symlinkSync(join(root, 'node_modules', name), join(copy, 'node_modules', name));
    const options = { command: join(copy, 'dist/cli.js'), env: { NODE_PATH: '' } };
    expect_error(
      await run(['serve', FREE_PORT, '--data', join(copy, 'data')], options),
      1,
      /npm install lmdb/,
    );
  });
});
