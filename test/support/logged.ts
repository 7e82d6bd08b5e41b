import debug from 'debug';
import { format } from 'node:util';
import { after_test } from './cleanup';

/** The lines that are logged from now until the test ends. */
export function logged(namespaces) {
  const lines = [];
  const { log } = debug;
  const before = debug.disable();
  debug.enable(namespaces);
  debug.log = (...args) => lines.push(format(...args));
  after_test(() => {
    debug.log = log;
    debug.enable(before);
  });
  return lines;
}
