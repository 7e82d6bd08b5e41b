import {
  sasl_challenge,
  sasl_init,
  sasl_mechanisms,
  sasl_outcome,
  sasl_response,
} from '../codec/definitions';
import { FULL_BUILD } from '../full_build';
import { answer, expect_frame, to_bytes, to_bytes_or_empty, type SaslChannel } from './exchange';
import { AUTH, OK, OUTCOMES, SaslError, type ClientFactory } from './mechanism';
import { explain_mismatch, explain_refusal, type Login } from './refusals';

/**
 * The built-in mechanisms, from weakest to strongest. The client picks the strongest that the server
 * offers, and counts one that the application wrote as stronger than all of these.
 */
const STRENGTH = 'ANONYMOUS PLAIN XOAUTH2 OAUTHBEARER SCRAM-SHA-1 SCRAM-SHA-256 SCRAM-SHA-512 EXTERNAL'.split(
  ' ',
);

function strength(name: string): number {
  return STRENGTH.includes(name) ? STRENGTH.indexOf(name) : STRENGTH.length;
}

/** Runs the client's side of SASL (part 5, section 5.3.2). Resolves to the mechanism used. */
export async function authenticate(
  channel: SaslChannel,
  mechanisms: Map<string, ClientFactory>,
  hostname: string | undefined,
  login?: Login,
): Promise<string> {
  const offered = [expect_frame(await channel.receive(), sasl_mechanisms).sasl_server_mechanisms].flat();
  const own = [...mechanisms.keys()];
  const both_sides = `the server offers ${offered.join(', ') || 'none'}; the client has ${own.join(', ') || 'none'}`;
  const [name] = own.filter((n) => offered.includes(n)).sort((a, b) => strength(b) - strength(a));
  if (name === undefined) {
    const reason = FULL_BUILD && explain_mismatch(offered, own, login);
    throw new SaslError(`${reason ? `${reason}; ` : ''}no SASL mechanism in common: ${both_sides}`);
  }

  const attempt = async <T>(step: () => T): Promise<Awaited<T>> => {
    try {
      return await step();
    } catch (error) {
      const reason = error instanceof SaslError ? `: ${error.message}` : '';
      throw new SaslError(`SASL ${name} failed on the client${reason}`, AUTH, error);
    }
  };

  const mechanism = await attempt(mechanisms.get(name)!);
  const initial_response = await attempt(async () => to_bytes(await answer(mechanism, mechanism.start)));
  channel.send(sasl_init.create({ mechanism: name, initial_response, hostname }));

  let frame = await channel.receive();
  while (frame instanceof sasl_challenge) {
    const { challenge } = frame;
    const response = await attempt(async () => {
      if (!mechanism.step) throw new SaslError('the server sent a challenge, which it does not take');
      return to_bytes_or_empty(await answer(mechanism, mechanism.step, challenge));
    });
    channel.send(sasl_response.create({ response }));
    frame = await channel.receive();
  }

  const { code, additional_data } = expect_frame(frame, sasl_outcome);
  if (code !== OK) {
    const outcome = `${OUTCOMES[code] ?? 'unknown'} (${code})`;
    const reason = FULL_BUILD && code === AUTH && explain_refusal(name, login);
    throw new SaslError(
      `Failed to authenticate${reason ? `: ${reason}; tried` : ''} with ${name}: outcome ${outcome}; ${both_sides}`,
      code,
    );
  }
  await attempt(() => mechanism.finish?.(additional_data ?? undefined));
  return name;
}
