import { expect } from 'chai';
import { compile, installed, printed, run, version_of, with_package } from './support';

describe('amqp-reactor/opentelemetry', () => {
  let folder;
  before(() => {
    const names = ['@opentelemetry/api', '@opentelemetry/sdk-trace-node'];
    folder = with_package(Object.fromEntries(names.map((name) => [name, version_of(name)])));
  });

  it('says what to install when its optional peer is missing', async () => {
    const { code, output } = await run(
      installed(),
      process.execPath,
      '-e',
      "require('amqp-reactor/opentelemetry')",
    );
    expect(output).to.include('needs a package: npm install @opentelemetry/api');
    expect(code).to.equal(1);
  });

  it("makes spans with the application's SDK", async () => {
    expect(await run(folder, process.execPath, 'traced.mjs')).to.eql(
      printed('send jobs', 'process jobs', 'accept jobs'),
    );
  });

  it('has declarations that compile', async () => {
    const options = { module: 'node16', noEmit: true, lib: ['es2022', 'dom'] };
    expect(await compile(folder, ['with_opentelemetry.ts'], options)).to.eql(printed());
  });
});
