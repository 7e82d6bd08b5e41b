// `@opentelemetry/api` is an optional peer, so its absence needs more words than Node.js gives it.

import type * as Api from '@opentelemetry/api';

function load(): typeof Api {
  try {
    return require('@opentelemetry/api');
  } catch (cause) {
    if ((cause as { code?: string }).code !== 'MODULE_NOT_FOUND') throw cause;
    throw new Error('amqp-reactor/opentelemetry needs a package: npm install @opentelemetry/api', { cause });
  }
}

/** @internal */
export const api = load();
