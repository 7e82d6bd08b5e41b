import debug from 'debug';

export interface Log {
  /** Check this first wherever the arguments cost anything to make. */
  readonly enabled: boolean;
  write(format: string, ...args: unknown[]): void;
}

/** A log under this library's name, which also answers to rhea's. */
function create_log(topic: string): Log {
  const own = debug(`amqp-reactor:${topic}`);
  const alias = debug(`rhea:${topic}`);
  return {
    get enabled() {
      return own.enabled || alias.enabled;
    },
    write: (format, ...args) => (own.enabled ? own : alias)(format, ...args),
  };
}

export const log = {
  events: create_log('events'),
  frames: create_log('frames'),
  io: create_log('io'),
  reconnect: create_log('reconnect'),
};
