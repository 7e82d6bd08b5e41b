import { expect } from 'chai';
import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { stand_in } from './stand_in';
import { compile, printed, project, run, tarball, version_of } from './support';

describe('with the package overriding rhea', () => {
  let folder;
  let compiled;
  const start = (program, port) => run(folder, process.execPath, program, String(port));

  before(async () => {
    const names = ['rhea-promise', '@azure/service-bus', '@types/node', '@types/debug'];
    const dependencies = Object.fromEntries(names.map((name) => [name, version_of(name)]));
    folder = project({ dependencies, overrides: { rhea: `file:${tarball()}` } });
    compiled = await compile(folder, ['rhea_promise.mts', 'service_bus.mts'], {
      module: 'node16',
      types: ['node'],
    });
  });

  it('its dependants load this package', () => {
    for (const dependant of ['rhea-promise', '@azure/core-amqp', '@azure/service-bus']) {
      const require = createRequire(realpathSync(join(folder, 'node_modules', dependant, 'package.json')));
      expect(require('rhea/package.json').name).to.equal('amqp-reactor');
    }
  });

  it('programs that use them compile, and so do their declarations', () => {
    expect(compiled).to.eql(printed());
  });

  it('rhea-promise sends, drains, hears errors, closes and reopens', async () => {
    const { port, queue, seen } = await stand_in();
    expect(await start('rhea_promise.mjs', port)).to.eql(
      printed('first round trip', 'refused', 'second round trip', 'evicted', 'third round trip'),
    );
    const ids = ['first', 'second', 'third'].flatMap((round) => [`${round} plain`, `${round} awaited`]);
    expect(seen).to.deep.include({ completed: ids, drains: 3 });
    expect(queue).to.eql([]);
  });

  it('@azure/service-bus sends, batches, receives with a drain and completes', async () => {
    const { port, queue, seen } = await stand_in();
    expect(await start('service_bus.mjs', port)).to.eql(
      printed('sent', 'sent a batch', 'received', 'completed', 'refused'),
    );
    expect(seen).to.deep.include({ batches: [2], completed: ['text', 'bytes', 'single'], drains: 1 });
    expect(seen.tokens).to.include(`sb://127.0.0.1:${port}/jobs`);
    expect(queue).to.eql([]);
  });
});
