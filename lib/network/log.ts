import { create_debugger, type Debugger } from '../platform';

export interface Log {
  /** Check this before a `write` whose arguments cost anything to make. */
  readonly enabled: boolean;
  write(format: string, ...args: unknown[]): void;
}

/** A log that `DEBUG` turns on by this library's name or by rhea's. */
function create_log(topic: string): Log {
  let own: Debugger | undefined;
  let alias: Debugger | undefined;
  const choose = (): Debugger => {
    own ??= create_debugger(`amqp-reactor:${topic}`);
    return own.enabled ? own : (alias ??= create_debugger(`rhea:${topic}`));
  };
  return {
    get enabled() {
      return choose().enabled;
    },
    write: (format, ...args) => choose()(format, ...args),
  };
}

export const log = {
  events: create_log('events'),
  frames: create_log('frames'),
  io: create_log('io'),
  reconnect: create_log('reconnect'),
};
