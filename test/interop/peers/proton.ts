// Runs the Qpid Proton programs in proton/. Each takes its options as JSON and reports in lines of JSON.

import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { after_test } from '../../support/cleanup';
import { Child, missing_peer } from './processes';

const EXAMPLES = 'libqpid-proton11-dev-examples';

let python;

/** Where the distribution keeps one of Proton's own examples, for `proton/example.py` to run. */
export function example_path(name) {
  const files = spawnSync('dpkg', ['--listfiles', EXAMPLES], { encoding: 'utf8' }).stdout ?? '';
  const path = files.split('\n').find((file) => file.endsWith(`/${name}.py`));
  if (!path) throw missing_peer(`Proton's ${name}.py`, EXAMPLES);
  return path;
}

/** The system's own Python, which has the distribution's packages. Another may be first on PATH. */
function find_python() {
  const script = 'command -p python3 -c "import proton" && command -pv python3';
  const { status, stdout } = spawnSync('sh', ['-c', script], { encoding: 'utf8' });
  if (status !== 0) throw missing_peer('Qpid Proton for Python', 'python3-qpid-proton');
  return stdout.trim();
}

/** A program that runs until its connection or the test ends. `proton/peer.py` lists the common options. */
export class Proton extends Child {
  private readonly reports = [];

  constructor(program, options) {
    const args = ['-B', join(__dirname, 'proton', `${program}.py`), JSON.stringify(options)];
    super(`Proton's ${program}.py`, (python ??= find_python()), args);
    after_test(() => this.stop('SIGKILL'));
    let rest = '';
    this.process.stdout.on('data', (text) => {
      const lines = (rest + text).split('\n');
      rest = lines.pop();
      for (const line of lines) this.reports.push(JSON.parse(line));
    });
  }

  /** The first `count` reports of an event. */
  collect(event, count): Promise<any[]> {
    return this.until(`it reported ${count} of "${event}"`, () => {
      const found = this.reported(event);
      return found.length >= count && found.slice(0, count);
    });
  }

  async first(event) {
    return (await this.collect(event, 1))[0];
  }

  /** Rejects when it reports an error, or ends. */
  async failure(): Promise<never> {
    throw new Error(`${this.name} failed: ${JSON.stringify(await this.first('error'))}`);
  }

  /** The reports of an event so far. */
  reported(event) {
    return this.reports.filter(([name]) => name === event).map(([, details]) => details);
  }
}
