// Tells built-in objects apart without `instanceof`. Jest, `vm`, iframes, zone.js and fake timers each have
// their own constructors, so a real Date or Uint8Array need not be an instance of the one that we see.

/** The name of the built-in kind of an object, such as `Map`. For an ordinary object it is `Object`. */
export function kind_of(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

/** A Uint8Array, which a Buffer also is. */
export function is_bytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array';
}

export const is_date = (value: unknown): value is Date => kind_of(value) === 'Date';
export const is_url = (value: unknown): value is URL => kind_of(value) === 'URL';
export const is_js_map = (value: unknown): value is Map<unknown, unknown> => kind_of(value) === 'Map';

/** Anything that inherits from an `Error`, as a DOMException and the errors of older libraries do. */
export function is_error(value: unknown): value is Error {
  if (typeof value !== 'object') return false;
  for (let link = value; link !== null; link = Object.getPrototypeOf(link)) {
    if (link !== value && link.constructor?.name === 'Error') return true;
  }
  return false;
}

export function is_thenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';
}

/** An object literal, or an object with no prototype. */
export function is_plain_object(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  // Of the prototypes that have none themselves, only a realm's root has this method.
  return prototype === null || (Object.getPrototypeOf(prototype) === null && 'isPrototypeOf' in prototype);
}
