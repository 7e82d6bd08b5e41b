// npm run bench -- [--rounds N] [--chart FILE] [WORKLOAD...]

import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { chart, figure } from './chart.mjs';
import { stop_all } from './processes.mjs';
import { workloads } from './workloads.mjs';

const { values, positionals } = parseArgs({
  options: { rounds: { type: 'string', default: '5' }, chart: { type: 'string' } },
  allowPositionals: true,
});
const names = positionals.length > 0 ? positionals : Object.keys(workloads);
if (!names.every((name) => Object.hasOwn(workloads, name)) || !(values.rounds >= 1)) {
  console.error(
    `usage: npm run bench -- [--rounds N] [--chart FILE] [${Object.keys(workloads).join('|')}]...`,
  );
  process.exit(2);
}

/** Each round runs every contender once, so that a slow spell of the machine falls on all of them. */
async function measure({ contenders, rounds = Number(values.rounds) }) {
  const runs = Object.entries(contenders()).map(([name, run]) => ({ name, run, samples: [] }));
  for (let round = 0; round < rounds; round++) {
    for (const { run, samples } of runs) {
      samples.push(await run());
      await stop_all();
    }
  }
  return runs.map(({ name, samples }) => {
    samples.sort((a, b) => a - b);
    const median = (samples[(rounds - 1) >> 1] + samples[rounds >> 1]) / 2;
    return { name, median, least: samples[0], most: samples.at(-1) };
  });
}

function print({ title, unit, targets }, results) {
  console.log(`\n${title} (${unit})`);
  for (const { name, median, least, most } of results) {
    const spread = least === most ? '' : `  (${figure(least)}–${figure(most)})`;
    console.log(`  ${name.padEnd(30)}${figure(median).padStart(10)}${spread}`);
  }
  const median_of = (name) => results.find((result) => result.name === name).median;
  for (const [name, relation, factor, other] of targets) {
    const ratio = median_of(name) / (other ? median_of(other) : 1);
    const met = relation === '≥' ? ratio >= factor : ratio <= factor;
    console.log(
      `  ${name}${other ? ` / ${other}` : ''} = ${ratio.toFixed(2)}; target ${relation} ${+factor.toFixed(2)}: ${met ? 'met' : 'MISSED'}`,
    );
  }
}

console.log(
  `Node.js ${process.version}, ${availableParallelism()} cores, ${cpus()[0].model}. Median (least–most).`,
);
const measured = {};
for (const name of names) print(workloads[name], (measured[name] = await measure(workloads[name])));
if (values.chart) writeFileSync(values.chart, chart(workloads, measured));
