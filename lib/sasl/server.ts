import {
  sasl_challenge,
  sasl_init,
  sasl_mechanisms,
  sasl_outcome,
  sasl_response,
} from '../codec/definitions';
import type { Bytes } from '../platform';
import { answer, expect_frame, to_bytes, to_bytes_or_empty, type SaslChannel } from './exchange';
import { AUTH, OK, SaslError, SYS, type SaslPeer, type ServerFactory } from './mechanism';

export interface Admission {
  mechanism: string;
  username: string | undefined;
}

/** Runs the server's side of SASL (part 5, section 5.3.2). It resolves only for an admitted client. */
export async function admit(
  channel: SaslChannel,
  mechanisms: Map<string, ServerFactory>,
  peer: SaslPeer,
): Promise<Admission> {
  const offered = [...mechanisms.keys()];
  const refuse = (code: number, reason: string, cause?: unknown): SaslError => {
    channel.send(sasl_outcome.create({ code }));
    return new SaslError(`${reason}; the server offers ${offered.join(', ')}`, code, cause);
  };

  channel.send(sasl_mechanisms.create({ sasl_server_mechanisms: offered }));
  const init = expect_frame(await channel.receive(), sasl_init);
  const name = init.mechanism;
  const create = mechanisms.get(name);
  if (!create) throw refuse(AUTH, `the client chose the SASL mechanism ${JSON.stringify(name.slice(0, 40))}`);

  const attempt = async <T>(step: () => T): Promise<Awaited<T>> => {
    try {
      return await step();
    } catch (error) {
      throw refuse(SYS, `SASL ${name} failed on the server: outcome sys (2)`, error);
    }
  };

  const mechanism = await attempt(() => create(peer));
  let data: Bytes | undefined = await attempt(async () =>
    to_bytes(
      await answer(
        mechanism,
        mechanism.start,
        init.initial_response ?? undefined,
        init.hostname ?? undefined,
      ),
    ),
  );
  while (mechanism.outcome === undefined && mechanism.step) {
    channel.send(sasl_challenge.create({ challenge: to_bytes_or_empty(data) }));
    const { response } = expect_frame(await channel.receive(), sasl_response);
    data = await attempt(async () => to_bytes(await answer(mechanism, mechanism.step!, response)));
  }

  // Only true admits: a promise or an error left in `outcome` is truthy too.
  if (mechanism.outcome !== true) throw refuse(AUTH, `the client failed SASL ${name}: outcome auth (1)`);
  channel.send(sasl_outcome.create({ code: OK, additional_data: data }));
  return { mechanism: name, username: mechanism.username };
}
