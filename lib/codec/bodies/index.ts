// The public helpers for bodies. The compact browser script has no room for them, so there they are undefined.

import { FULL_BUILD } from '../../full_build';
import * as read from './read';
import * as write from './write';

export type { ReadBodyOptions } from './read';

const LEFT_OUT = undefined as never;

/** Makes a message whose body is `value` as JSON, with any other `fields`. */
export const json_message = FULL_BUILD ? write.json_message : LEFT_OUT;

/** Makes a message whose body is `text` in UTF-8, with any other `fields`. */
export const text_message = FULL_BUILD ? write.text_message : LEFT_OUT;

/** Makes a copy of a message of text or bytes, with its body compressed and `content_encoding: 'gzip'`. */
export const gzip_message = FULL_BUILD ? write.gzip_message : LEFT_OUT;

/** Reads a message's body as bytes, whichever section holds it, and inflates it if it is compressed. */
export const read_bytes = FULL_BUILD ? read.read_bytes : LEFT_OUT;

/** Reads a message's body as text, whichever section holds it, and inflates it if it is compressed. */
export const read_text = FULL_BUILD ? read.read_text : LEFT_OUT;

/** Parses a body of text or bytes as JSON. Any other body, such as a map, is given as a plain value. */
export const read_json = FULL_BUILD ? read.read_json : LEFT_OUT;
