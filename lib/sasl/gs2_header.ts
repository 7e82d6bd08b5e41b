// RFC 5801, section 4: the header with which SCRAM and OAUTHBEARER begin.

export function escape_name(name: string): string {
  return name.replaceAll('=', '=3D').replaceAll(',', '=2C');
}

/** Decodes a user name. Returns undefined if the text is not a valid `saslname`. */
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

/**
 * Splits a client's first message. Returns undefined if the header is malformed or demands channel binding.
 */
export function split_header(message: string): Gs2Message | undefined {
  // The flag `y` means that the client supports channel binding and believes that the server does not. This
  // server offers none, so the flag is no sign of a downgrade.
  const match = /^[ny],(?:a=([^,]+))?,/.exec(message);
  if (!match) return undefined;
  const [header, escaped] = match;
  const authzid = escaped && unescape_name(escaped);
  return escaped && !authzid ? undefined : { header, authzid, body: message.slice(header.length) };
}
