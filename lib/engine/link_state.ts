// Every step in the life of a link. Nothing else decides whether a link is attached, ending or over.

export type LinkState =
  /** It has not been opened. */
  | 'new'
  /** It is attached, or attaches as soon as there is a transport. */
  | 'active'
  /** This side has closed it, and the peer has yet to answer. */
  | 'closing'
  /** The peer has detached first, and the application's handlers may still choose the answer. */
  | 'answering'
  /** It attaches again once both sides have detached. */
  | 'reopening'
  /** It carries nothing, but may be opened again. */
  | 'detached'
  /** It has ended with its session, connection or transport, and nothing brings it back. */
  | 'dead';

export type LinkEvent = 'open' | 'close' | 'peer_detached' | 'both_detached' | 'transport_lost' | 'end';

/** What some steps depend on, besides the state. */
export interface LinkFacts {
  /** Whether either side has sent an attach that both sides have yet to detach. */
  readonly is_on_wire: boolean;
  /** Whether this side is the one to attach it on the next transport. */
  readonly outlasts_transport: boolean;
}

type Step = LinkState | ((link: LinkFacts) => LinkState);

/** An event that a row leaves out cannot happen in that state. */
const STEPS: Record<LinkState, Partial<Record<LinkEvent, Step>>> = {
  new: {
    open: 'active',
    close: 'closing',
    transport_lost: 'new',
    end: 'dead',
  },
  active: {
    open: 'active',
    close: 'closing',
    peer_detached: 'answering',
    transport_lost: (link) => (link.is_on_wire && !link.outlasts_transport ? 'dead' : 'active'),
    end: 'dead',
  },
  closing: {
    open: 'reopening',
    close: 'closing',
    peer_detached: 'detached',
    both_detached: 'detached',
    // A link that never reached the peer still has its queued messages to send.
    transport_lost: (link) => (link.is_on_wire ? 'detached' : 'closing'),
    end: 'dead',
  },
  answering: {
    open: 'reopening',
    close: 'detached',
    transport_lost: 'detached',
    end: 'dead',
  },
  reopening: {
    open: 'reopening',
    close: 'closing',
    peer_detached: 'reopening',
    both_detached: 'active',
    transport_lost: (link) => (link.is_on_wire ? 'active' : 'reopening'),
    end: 'dead',
  },
  detached: {
    open: (link) => (link.is_on_wire ? 'reopening' : 'active'),
    close: 'detached',
    both_detached: 'detached',
    transport_lost: 'detached',
    end: 'dead',
  },
  dead: {
    open: 'dead',
    close: 'dead',
    // The peer's detach may cross the end of the session.
    peer_detached: 'dead',
    both_detached: 'dead',
    transport_lost: 'dead',
    end: 'dead',
  },
};

export function next_state(state: LinkState, event: LinkEvent, link: LinkFacts): LinkState {
  const step = STEPS[state][event];
  if (step === undefined) throw new Error(`${event} cannot happen to a link that is ${state}`);
  return typeof step === 'string' ? step : step(link);
}
