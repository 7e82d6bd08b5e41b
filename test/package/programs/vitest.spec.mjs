import { afterEach, it, vi } from 'vitest';
import amqp from 'amqp-reactor';
import * as broker from 'amqp-reactor/broker';
import { scenarios } from './scenarios.cjs';

afterEach(() => void vi.useRealTimers());

for (const [name, scenario] of Object.entries(scenarios)) {
  it(`${name}, with real timers`, () => scenario(amqp, broker));

  it(`${name}, with fake timers`, () => {
    vi.useFakeTimers();
    return scenario(amqp, broker);
  });
}
