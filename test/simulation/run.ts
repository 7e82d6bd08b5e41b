// Makes COUNT runs, with the seeds from SEED on. TRACE=1 prints each operation and frame.

import { Report } from './report';
import { simulate } from './simulation';

const { SEED = 1, COUNT = 2000, TRACE } = process.env;

// Most of a run's time would go on the stacks of errors that it expects.
if (!TRACE) Error.stackTraceLimit = 0;

async function main() {
  const totals = { runs: 0, failures: 0 };
  let report: Report;
  process.on('uncaughtException', (error) => report.check(false, `uncaught: ${error.stack}`));
  for (let seed = Number(SEED); totals.runs < Number(COUNT); seed++, totals.runs++) {
    report = new Report(totals, Boolean(TRACE));
    await simulate(seed, report).catch((error) => report.check(false, `thrown: ${error.stack}`));
    if (report.faults.length === 0) continue;
    console.error(`SEED=${seed} COUNT=1: ${report.faults[0]}`);
    totals.failures++;
    process.exitCode = 1;
  }
  console.log(JSON.stringify(totals));
}

void main();
