/**
 * False only in `amqp-reactor.min.js`, the browser script that has a budget for its size. It leaves out workers,
 * requests, `shutdown`, the helpers for bodies and the warnings about mistakes.
 */
export const FULL_BUILD: boolean = true;
