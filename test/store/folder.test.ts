import { expect } from 'chai';
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { create_broker } from '../../lib/broker';
import { bodies, put, reader } from '../broker/traffic';
import { broker_process, durable, temporary_folder, with_store } from './support';

/** The name and a hash of each file, apart from LMDB's table of locks. */
const contents = (folder) =>
  readdirSync(folder)
    .filter((name) => name !== 'lock.mdb')
    .map((name) => [
      name,
      createHash('sha256')
        .update(readFileSync(join(folder, name)))
        .digest('hex'),
    ]);

function expect_refused(data, text) {
  const before = contents(data);
  expect(() => create_broker({ data })).to.throw(text);
  expect(contents(data)).to.eql(before);
}

async function closed_store() {
  const { broker, client, data } = await with_store();
  await put(client, 'q', durable(1));
  await broker.close();
  return data;
}

describe('a data folder', () => {
  it('is refused while another process has it, and free once that is killed', async () => {
    const data = temporary_folder();
    const other = await broker_process({ data });
    await put(other.connect(), 'q', durable('kept'));
    expect_refused(data, `is in use by another process (${other.child.pid})`);
    await put(other.connect(), 'q', durable('kept too'));
    await other.kill();
    expect(await bodies(await reader((await with_store({}, data)).client, 'q'))).to.eql(['kept', 'kept too']);
  });

  it('is refused while an idle broker has it, in this process or another', async () => {
    const { data } = await with_store();
    expect(() => create_broker({ data })).to.throw('is in use by another broker in this process');
    const idle = temporary_folder();
    await broker_process({ data: idle });
    expect(() => create_broker({ data: idle })).to.throw('is in use by another process');
  });

  it('is refused if it has a newer version', async () => {
    const data = await closed_store();
    writeFileSync(join(data, 'format.json'), '{"format":"amqp-reactor-store","version":2}');
    expect_refused(data, 'has version 2 of the format, which needs a newer release');
  });

  it("is refused if it holds another program's files", async () => {
    const data = temporary_folder();
    writeFileSync(join(data, 'data.mdb'), 'x'.repeat(20_000));
    expect_refused(data, 'holds other files');
    writeFileSync(join(data, 'format.json'), 'version = 1');
    expect_refused(data, "has a format.json that is not amqp-reactor's");
    writeFileSync(join(data, 'format.json'), '{"format":"amqp-reactor-store","version":1}');
    expect_refused(data, 'has a data.mdb that is damaged');
  });

  it('is refused if it cannot be written', () => {
    const file = join(temporary_folder(), 'file');
    writeFileSync(file, '');
    expect(() => create_broker({ data: join(file, 'data') })).to.throw('cannot be written');
  });

  it('needs lmdb, and the error gives the command', async () => {
    const program = `const Module = require('node:module'), load = Module._load;
      Module._load = (name, ...rest) => load(name === 'lmdb' ? 'not-installed' : name, ...rest);
      const { create_broker } = require('amqp-reactor/broker');
      create_broker();
      try { create_broker({ data: process.argv[1] }); } catch (error) { console.log(error.message); }`;
    const data = temporary_folder();
    const output = await new Promise((resolve) =>
      execFile(process.execPath, ['-e', program, data], (_, out) => resolve(out)),
    );
    expect(output).to.include('npm install lmdb');
    expect(readdirSync(data)).to.eql([]);
  });
});
