// What the declarations name of their platform. Each merges with the real one where a program has
// the types of Node.js or of the DOM, and stands in for it where it has neither.

declare module 'node:net' {}
declare module 'node:tls' {}

interface URL {
  toJSON(): string;
}

interface AbortSignal {
  throwIfAborted(): void;
}

interface SymbolConstructor {
  readonly asyncDispose: unique symbol;
}
