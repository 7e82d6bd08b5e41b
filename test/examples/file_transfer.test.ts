import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporary_folder } from '../interop/peers/processes';
import { after_test } from '../support/cleanup';
import { node, success } from './program';

describe('the example file_transfer', () => {
  const bytes = randomBytes(5_000_000);
  let file, copy;

  beforeEach(() => {
    const { path, remove } = temporary_folder('file-transfer');
    after_test(remove);
    [file, copy] = [join(path, 'backup.bin'), join(path, 'copy.bin')];
    writeFileSync(file, bytes);
  });

  it('copies a file, and shows the progress', async () => {
    const progress = Array.from({ length: 10 }, (_, i) => `received ${10 * (i + 1)}%`);
    expect(await node('examples/file_transfer.mjs', file, copy).ended).to.eql(
      success('receiving backup.bin', ...progress, 'the server accepted 5000000 bytes'),
    );
    expect(readFileSync(copy).equals(bytes)).to.equal(true);
  });

  it('fails at both ends rather than overwrite a file', async () => {
    writeFileSync(copy, 'precious');
    const { code, stderr } = await node('examples/file_transfer.mjs', file, copy).ended;
    expect(code).to.equal(1);
    expect(stderr).to.match(/^not saved: EEXIST.*\nDeliveryError: the message was modified\n$/);
    expect(readFileSync(copy, 'utf8')).to.equal('precious');
  });
});
