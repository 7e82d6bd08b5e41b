// Projects outside the checkout that install the package, as its users' do.

import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../examples/program';
import { Child, temporary_folder } from '../interop/peers/processes';
import { after_test } from '../support/cleanup';

const scratch = temporary_folder('package').path;

// npm tells a script about its own project, and an npm started from that script would believe it.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package_|lifecycle_|config_local_prefix)|DEBUG$)/.test(name),
  ),
);

env.DENO_NO_UPDATE_CHECK = env.DO_NOT_TRACK = env.NO_COLOR = '1';

export const new_folder = () => mkdtempSync(join(scratch, 'project-'));

/** For a step that must succeed. What it throws has the command's output. */
export function exec(cwd, command, ...args) {
  return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
}

/** Resolves once the command has exited by itself. */
export async function run(cwd, command, ...args) {
  const child = new Child(command, command, args, { cwd, env, timeout: 90_000 });
  after_test(() => child.stop('SIGKILL'));
  await child.ended;
  return { code: child.process.exitCode, output: child.output };
}

export const printed = (...lines) => ({ code: 0, output: lines.map((line) => `${line}\n`).join('') });

/** A command of one of the checkout's development dependencies. */
export const tool = (name) => join(ROOT, 'node_modules', '.bin', name);

/** The version of a package that the checkout has. */
export const version_of = (name) => require(join(ROOT, 'node_modules', name, 'package.json')).version;

let packed;

/** The path of what `npm pack` makes. It builds and packs once for all tests. */
export function tarball() {
  if (!packed) {
    const folder = new_folder();
    exec(ROOT, 'npm', 'pack', '--pack-destination', folder);
    packed = join(folder, readdirSync(folder)[0]);
  }
  return packed;
}

/** Installs a project with this package.json and a copy of programs/, and returns its folder. */
export function project(manifest) {
  const folder = new_folder();
  cpSync(join(__dirname, 'programs'), folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, ...manifest }));
  exec(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund');
  return folder;
}

let shared;

/** A project that has the tarball and Node's types, installed once for all tests. */
export function installed() {
  const dependencies = { 'amqp-reactor': `file:${tarball()}`, '@types/node': version_of('@types/node') };
  return (shared ??= project({ dependencies }));
}

/** Runs the compiler strictly, declarations included, with nothing of a platform unless the options add it. */
export function compile(folder, files, options) {
  const defaults = {
    strict: true,
    skipLibCheck: false,
    skipDefaultLibCheck: true,
    target: 'es2022',
    lib: ['es2022'],
    types: [],
  };
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ files, compilerOptions: { ...defaults, ...options } }),
  );
  return run(folder, tool('tsc'));
}
