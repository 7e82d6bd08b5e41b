// Tells built-in objects apart without `instanceof`. Jest, `vm`, iframes, zone.js and fake timers each have
// their own constructors, so a real Date or Uint8Array need not be an instance of the one that we see.

/** The name of the built-in kind of an object, such as `Map`. For an ordinary object it is `Object`. */
export function kind_of(value: unknown): string {
  const tag = Object.prototype.toString.call(value);
  return tag === '[object Object]' ? 'Object' : tag.slice(8, -1);
}

/** Whether an object is an instance of some class with the given name. */
export function inherits(value: object, name: string): boolean {
  for (let type = Object.getPrototypeOf(value); type !== null; type = Object.getPrototypeOf(type)) {
    if (type.constructor?.name === name) return true;
  }
  return false;
}

/**
 * Whether a value is of the named built-in class. A subclass counts even if it has its own
 * `Symbol.toStringTag`, and an application's class that merely has the same name does not.
 */
function is_builtin(value: unknown, name: string): boolean {
  if (typeof value !== 'object' || value === null) return false;
  const kind = kind_of(value);
  return kind === name || (kind !== 'Object' && inherits(value, name));
}

/** Whether a value is a Uint8Array, as every Buffer is. */
export function is_bytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array';
}

export function is_date(value: unknown): value is Date {
  // Dates are common in messages, and comparing the constructor finds those of our own realm much faster.
  return (value as Date | undefined)?.constructor === Date || is_builtin(value, 'Date');
}

export const is_url = (value: unknown): value is URL => is_builtin(value, 'URL');
export const is_js_map = (value: unknown): value is Map<unknown, unknown> => is_builtin(value, 'Map');

/** Whether a value inherits from an `Error`, as a DOMException and the errors of older libraries do. */
export function is_error(value: unknown): value is Error {
  return (
    typeof value === 'object' &&
    typeof (value as Error | null)?.name === 'string' &&
    inherits(value!, 'Error')
  );
}

export function is_thenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';
}

/** Whether a value is an object literal, or an object with no prototype. */
export function is_plain_object(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  // `isPrototypeOf` tells any realm's `Object.prototype` from an object made by `Object.create(null)`.
  return prototype === null || (Object.getPrototypeOf(prototype) === null && 'isPrototypeOf' in prototype);
}
