// Projects outside the checkout that install the package, as its users' do.

import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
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

/** A repository with the checkout's files as they are now, committed or not. */
export function git_url() {
  const folder = new_folder();
  const files = exec(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files.filter((file) => file && existsSync(join(ROOT, file)))) {
    cpSync(join(ROOT, file), join(folder, file));
  }
  exec(folder, 'git', 'init');
  exec(folder, 'git', 'add', '.');
  exec(
    folder,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    'commit',
    '--no-gpg-sign',
    '-m',
    'Test',
  );
  return `git+${pathToFileURL(folder)}`;
}

/** Installs a project with this package.json and a copy of programs/, and returns its folder. */
export function project(manifest) {
  const folder = new_folder();
  cpSync(join(__dirname, 'programs'), folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, ...manifest }));
  exec(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund');
  return folder;
}

/** Installs a project that has the tarball beside these dependencies. */
export const with_package = (dependencies) =>
  project({ dependencies: { 'amqp-reactor': `file:${tarball()}`, ...dependencies } });

let shared;
let tools;

/** A project that has the tarball and Node's types, installed once for all tests. */
export const installed = () => (shared ??= with_package({ '@types/node': version_of('@types/node') }));

/** A project that has the tarball and the tools that users put around it, installed once for all tests. */
export const with_tools = () =>
  (tools ??= with_package({
    '@vercel/ncc': '0.45.0',
    bluebird: '3.7.2',
    jsdom: '29.1.1',
    pnpm: '10.34.10',
    sinon: '22.1.0',
    vitest: '4.1.12',
    yarn: '1.22.22',
    'zone.js': '0.16.3',
  }));

/** What a program prints that has run programs/scenarios.cjs. */
export const ALL_SCENARIOS = printed('TCP', 'WebSocket', 'inproc', 'broker');

/** Runs the compiler strictly, declarations included, with nothing of a platform unless the options add it. */
export function compile(folder, files, options, tsc = tool('tsc')) {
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
  return run(folder, tsc);
}
