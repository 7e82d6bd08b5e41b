// RFC 5801, section 4: the header with which SCRAM and OAUTHBEARER begin.

export function escape_name(name: string): string {
  return name.replaceAll('=', '=3D').replaceAll(',', '=2C');
}

/** Undefined if it is no `saslname`. */
export function unescape_name(text: string): string | undefined {
  if (!text || /\0|=(?!2C|3D)/.test(text)) return undefined;
  return text.replaceAll('=2C', ',').replaceAll('=3D', '=');
}

export interface Gs2Message {
  header: string;
  /** The user that the client asks to act as. */
  authzid: string | undefined;
  body: string;
}

/** Undefined if the header is malformed, or demands channel binding. */
export function split_header(message: string): Gs2Message | undefined {
  // With `y` a client says that it could bind, but was offered no mechanism that does, which is true.
  const match = /^[ny],(?:a=([^,]+))?,/.exec(message);
  if (!match) return undefined;
  const [header, escaped] = match;
  const authzid = escaped && unescape_name(escaped);
  return escaped && !authzid ? undefined : { header, authzid, body: message.slice(header.length) };
}
