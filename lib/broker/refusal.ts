import { ReactorError } from '../index';

/** Why a link, a message or a request is turned down. The peer is told the condition and the description. */
export class Refusal extends ReactorError {
  override name = 'Refusal';

  /** Give `condition` without its `amqp:` prefix. */
  constructor(condition: string, description: string) {
    super(description, `amqp:${condition}`);
  }
}

export function not_found(address: string): Refusal {
  return new Refusal('not-found', `there is no address ${address}`);
}

/** Hands a refusal to `refuse`. Anything else that `action` throws is the broker's own fault. */
export function refusing(action: () => void, refuse: (refusal: Refusal) => unknown): void {
  try {
    action();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    refuse(error);
  }
}
