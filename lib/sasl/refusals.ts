// Says in plain words why a login failed, since the names of mechanisms mean little to most people.

/** What the application gave to log in with. `username` is a user name with no secret. */
export type Login = 'password' | 'token' | 'username';

export const WRONG_PASSWORD = 'wrong user name or password';

const takes_password = (mechanism: string): boolean => /^(PLAIN$|SCRAM-)/.test(mechanism);
const takes_token = (mechanism: string): boolean => /^(XOAUTH2|OAUTHBEARER)$/.test(mechanism);

/** Why a server refused a mechanism. Nothing is known of one that the application wrote. */
export function explain_refusal(mechanism: string, login: Login | undefined): string | undefined {
  if (takes_token(mechanism) || (mechanism === 'PLAIN' && login === 'token'))
    return 'the token was refused, and may have expired';
  if (takes_password(mechanism)) return WRONG_PASSWORD;
  if (mechanism === 'EXTERNAL') return "the client's certificate is missing, or was refused";
  return mechanism === 'ANONYMOUS' ? missing_password(login) : undefined;
}

/** Why the client has none of the mechanisms that the server offers, if its credentials are the reason. */
export function explain_mismatch(
  offered: string[],
  own: string[],
  login: Login | undefined,
): string | undefined {
  const has_password = login === 'password' || own.some(takes_password);
  const has_token = login === 'token' || own.some(takes_token);
  // With the right kind of secret on both sides, only the lists of mechanisms can explain the failure.
  if (offered.some(takes_password)) return has_password || has_token ? undefined : missing_password(login);
  if (offered.some(takes_token)) return has_token ? undefined : 'the server needs a token';
  if (offered.includes('EXTERNAL')) return 'the server needs a client certificate, and enable_sasl_external';
  return offered.includes('ANONYMOUS') && (has_password || has_token)
    ? 'the server takes no password or token'
    : undefined;
}

function missing_password(login: Login | undefined): string {
  return login === 'username'
    ? 'a user name was given, but no password'
    : 'the server needs a user name and a password';
}
