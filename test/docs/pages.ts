// Reads the manual, and runs its code as a user would.

import { transformSync } from 'esbuild';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { node, ROOT } from '../examples/program';

export const FENCE = /^ *```(\w*)\n(.*?)^ *```$/gms;

export const read = (path) => readFileSync(join(ROOT, path), 'utf8');

export const files_in = (folder, extension) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => name.endsWith(extension))
    .map((name) => join(folder, name));

/** The code of a page. Each block is padded, so that its lines have the numbers of the page's. */
export function blocks_of(page) {
  const text = read(page);
  return [...text.matchAll(FENCE)]
    .filter(([, language]) => language === 'js' || language === 'ts')
    .map(({ 1: language, 2: code, index }, n) => ({
      path: join(ROOT, `${page}.${n}.m${language}`),
      heading: [...text.slice(0, index).matchAll(/^#+ (.*)$/gm)].at(-1)[1],
      code: '\n'.repeat(text.slice(0, index).split('\n').length) + code,
    }));
}

export const code_under = (page, heading) => blocks_of(page).find((block) => block.heading === heading).code;

/** The cells of the first table under a heading, with its header as the first row. */
export function table_under(page, heading) {
  const [table] = read(page)
    .split(`# ${heading}\n`)[1]
    .match(/(^\|.*\n)+/m);
  const [header, , ...rows] = table.trim().split('\n');
  return [header, ...rows].map((row) =>
    row
      .split(/(?<!\\)\|/)
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
}

/** What a block says that it prints, in a comment after each `console.log`. */
export const promised_output = (code) =>
  [...code.matchAll(/console\.log\(.*; \/\/ (.*)/g)].map(([, line]) => line);

/** Runs a block with `url` in place of the one that it connects to. A fragment is given a `connection`. */
export function run_block(code, url, ending = 'connection.close();') {
  const program = [
    /^import container\b/m.test(code) ? '' : `import container from 'amqp-reactor';`,
    code.includes('const connection =') ? '' : `const connection = container.connect('${url}');`,
    code.replace(/(?<=\.connect\(')[^']*/g, url),
    ending,
  ];
  return node('--input-type=module', '--eval', transformSync(program.join('\n'), { loader: 'ts' }).code);
}

/** Runs a whole program as it is written, but for the AMQP or WebSocket URL that it names. */
export const run_program = (code, url) =>
  node('--input-type=module', '--eval', code.replace(/(?<=')(amqp|ws):\/\/[^']*/g, url));
