// The client's side of SCRAM (RFC 5802 and RFC 7677), without channel binding.

import { to_text } from '../codec/bytes';
import { FULL_BUILD } from '../full_build';
import type { Bytes } from '../platform';
import { escape_name } from './gs2_header';
import { SaslError, type ClientMechanism } from './mechanism';
import { WRONG_PASSWORD } from './refusals';
import {
  derive_keys,
  equal_secrets,
  from_base64,
  hmac,
  MIN_ITERATIONS,
  random_nonce,
  to_base64,
  xor,
  type ScramHash,
} from './scram_crypto';

/**
 * Bounds on the iteration count, which the server chooses. Too few iterations make the password cheap to
 * guess, and too many stall the client.
 */
export interface ScramLimits {
  /** The least iteration count to take from a SCRAM server. Default 4,096. */
  scram_min_iterations?: number;
  /** The greatest iteration count to take from a SCRAM server. Default 1,000,000. */
  scram_max_iterations?: number;
}

function check_iterations(count: number, limits: ScramLimits): void {
  const least = limits.scram_min_iterations ?? MIN_ITERATIONS;
  const most = limits.scram_max_iterations ?? 1_000_000;
  const asked = `the server asks for ${count} iterations, and`;
  if (!(count >= least)) throw new SaslError(`${asked} scram_min_iterations is ${least}`);
  if (!(count <= most)) throw new SaslError(`${asked} scram_max_iterations is ${most}`);
}

/** The fields that `pattern` captures from a server's message. Throws if the message reports an error. */
function parse(message: string, pattern: RegExp): string[] {
  const error = /^e=([a-z\d-]{1,40})(,|$)/.exec(message);
  if (FULL_BUILD && error && /^(invalid-proof|unknown-user)$/.test(error[1]))
    throw new SaslError(`${WRONG_PASSWORD}; the server reports ${error[1]}`);
  if (error) throw new SaslError(`the server reports ${error[1]}`);
  return pattern.exec(message)?.slice(1) ?? [];
}

export function scram_client(
  hash: ScramHash,
  username: string,
  password: string,
  limits: ScramLimits = {},
  client_nonce = random_nonce(),
): ClientMechanism {
  const client_first_bare = `n=${escape_name(username)},r=${client_nonce}`;
  let server_signature: Bytes | undefined;
  let verified = false;

  async function prove(server_first: string): Promise<string> {
    const [nonce, salt_text, count] = parse(server_first, /^r=([^,]+),s=([^,]+),i=([1-9]\d*)(?:,|$)/);
    const salt = from_base64(salt_text);
    if (!salt) throw new SaslError("the server's challenge is malformed");
    if (!nonce.startsWith(client_nonce) || nonce === client_nonce) {
      throw new SaslError("the server's nonce does not extend the client's");
    }
    check_iterations(Number(count), limits);

    const keys = await derive_keys(hash, password, salt, Number(count));
    // `biws` is the header, `n,,`, in base64.
    const without_proof = `c=biws,r=${nonce}`;
    const auth_message = `${client_first_bare},${server_first},${without_proof}`;
    server_signature = await hmac(hash, keys.server_key, auth_message);
    const proof = xor(keys.client_key, await hmac(hash, keys.stored_key, auth_message));
    return `${without_proof},p=${to_base64(proof)}`;
  }

  function verify(server_final: Bytes): void {
    const signature = from_base64(parse(to_text(server_final), /^v=([^,]+)/)[0]);
    verified = Boolean(signature && server_signature && equal_secrets(server_signature, signature));
    if (!verified) throw new SaslError("the server's signature is wrong");
  }

  return {
    start: () => `n,,${client_first_bare}`,
    // Some servers send their final message as a challenge, and others with the outcome.
    step: (challenge) => (server_signature ? verify(challenge) : prove(to_text(challenge))),
    finish(additional_data) {
      if (additional_data?.length) verify(additional_data);
      if (!verified) throw new SaslError('the server reported success without its signature');
    },
  };
}
