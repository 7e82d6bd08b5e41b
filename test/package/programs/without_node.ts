// @ts-expect-error: the package must not bring in Node's types
export const absent = process;
