// The `events` package has no declarations.
declare module 'events' {
  export const EventEmitter: new () => import('../lib/reactor/emitter').Emitter<Record<string, any>>;
}

// The compiler cannot swap a module as the build does, so it reads lib/platform.ts, with these for its imports.
declare module 'node:events' {
  export { EventEmitter } from 'events';
}
declare module 'node:buffer';
declare module 'node:process';
declare module 'node:timers';
declare function require(name: string): any;
