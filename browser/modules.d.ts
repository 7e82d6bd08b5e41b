// The compiler cannot swap a module as the build does, so it reads lib/platform.ts, with these for its imports.
declare module 'node:events' {
  export const EventEmitter: typeof import('./events').EventEmitter;
}
declare module 'node:buffer';
declare module 'node:process';
declare module 'node:timers/promises';
declare function require(name: string): any;
