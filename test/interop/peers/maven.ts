// Java programs, and the jars they need, which Maven fetches once into the user's cache.

import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { missing_peer } from './processes';

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'amqp-reactor', 'java');
/** Without a logger, a peer would not say why it failed. */
const LOGGER = 'org.slf4j:slf4j-simple:2.0.17';

/** A peer is run from its source, which takes the compiler as well as the runtime. */
export function require_java() {
  const { stdout } = spawnSync('java', ['--list-modules'], { encoding: 'utf8' });
  const version = Number(stdout?.match(/^jdk\.compiler@(\d+)/m)?.[1]);
  if (!(version >= 17)) throw missing_peer('A JDK of version 17 or later', 'default-jdk-headless');
}

function project(artifacts) {
  const coordinates = (artifact) => {
    const [group, name, version] = artifact.split(':');
    return `<groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version>`;
  };
  const dependencies = artifacts.map((artifact) => `<dependency>${coordinates(artifact)}</dependency>`);
  return `<project>
    <modelVersion>4.0.0</modelVersion>${coordinates('amqp-reactor:peer:0')}
    <dependencies>${dependencies.join('\n')}</dependencies>
  </project>`;
}

/** The class path of `artifacts`, each `GROUP:NAME:VERSION`, and of all that they depend on. */
export async function fetch_jars(artifacts: string[]) {
  const pom = project([...artifacts, LOGGER]);
  const jars = join(CACHE, createHash('sha256').update(pom).digest('hex').slice(0, 16));
  if (existsSync(jars)) return join(jars, '*');

  // The jars are moved into place together, so an interrupted run leaves no half of a class path.
  mkdirSync(CACHE, { recursive: true });
  const cwd = mkdtempSync(join(CACHE, 'fetching-'));
  try {
    writeFileSync(join(cwd, 'pom.xml'), pom);
    const args = ['--batch-mode', '--quiet', 'dependency:copy-dependencies', '-DoutputDirectory=jars'];
    await promisify(execFile)('mvn', args, { cwd });
    renameSync(join(cwd, 'jars'), jars);
  } catch (error) {
    if (error.syscall === 'spawn mvn') throw missing_peer('Maven', 'maven');
    // Another run may have got there first.
    if (!existsSync(jars))
      throw new Error(`Maven did not fetch ${artifacts}:\n${error.stdout}`, { cause: error });
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
  return join(jars, '*');
}
