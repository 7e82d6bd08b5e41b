import { expect } from 'chai';
import { run } from '../reactor/support';

/**
 * Runs the steps in turn, and gives the warnings of each as `CODE text`. They run in a process of their own, since
 * a process gives each warning only once. `connection` and `sender` are never connected.
 */
export async function warnings_of(steps: string[]): Promise<string[][]> {
  const { stdout, stderr } = await run(`
    const connection = container.create_connection({ port: 1 }), sender = connection.open_sender('q');
    const all = [];
    process.emitWarning = (text, { code }) => all.at(-1).push(code + ' ' + text);
    (async () => {
      ${steps.map((step) => `all.push([]); { ${step} }`).join('\n')}
      process.stdout.write(JSON.stringify(all), () => process.exit());
    })();`);
  expect(stderr).to.equal('');
  return JSON.parse(stdout);
}

/** Expects each step to give one warning, which includes the text beside it. */
export async function expect_warnings(cases: [string, string][]) {
  const all = await warnings_of(cases.map(([step]) => step));
  cases.forEach(([step, text], index) => {
    expect(all[index], step).to.have.length(1);
    expect(all[index][0], step).to.include(text).and.not.include('hunter2');
  });
}

export async function expect_silence(steps: string[]) {
  expect((await warnings_of(steps)).flat()).to.eql([]);
}
