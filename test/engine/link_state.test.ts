import { expect } from 'chai';
import * as definitions from '../../lib/codec/definitions';
import { EngineConnection } from '../../lib/engine/connection';
import { DEFAULT_LIMITS } from '../../lib/engine/limits';
import { next_state } from '../../lib/engine/link_state';
import { FrameWriter } from '../../lib/engine/framing/frame_writer';
import { EngineSender } from '../../lib/engine/sender';
import { EngineSession } from '../../lib/engine/session';
import { frame } from '../support/peer';

const EVENTS = ['open', 'close', 'peer_detached', 'both_detached', 'transport_lost', 'end'];

/** For a link of our own that the peer has seen. A dash is an event that cannot happen. */
const TABLE = {
  new: '      active     closing   -          -         new       dead',
  active: '   active     closing   answering  -         active    dead',
  closing: '  reopening  closing   detached   detached  detached  dead',
  answering: 'reopening  detached  -          -         detached  dead',
  reopening: 'reopening  closing   reopening  active    active    dead',
  detached: ' reopening  detached  -          detached  detached  dead',
  dead: '     dead       dead      dead       dead      dead      dead',
};

/** The cells that differ for a link that is not on the wire, and for one that does not outlast its transport. */
const OFF_WIRE = {
  'closing transport_lost': 'closing',
  'reopening transport_lost': 'reopening',
  'detached open': 'active',
};
const PEERS = { 'active transport_lost': 'dead' };

describe("the table of a link's states", () => {
  for (const [state, row] of Object.entries(TABLE)) {
    for (const [column, usual] of row.trim().split(/ +/).entries()) {
      const event = EVENTS[column];
      it(
        usual === '-' ? `refuses ${event} when ${state}` : `goes from ${state} by ${event} to ${usual}`,
        () => {
          const step = (is_on_wire, outlasts_transport) =>
            next_state(state, event, { is_on_wire, outlasts_transport });
          if (usual === '-') return expect(() => step(true, true)).to.throw(`${event} cannot happen`);
          const cell = `${state} ${event}`;
          const off_wire = OFF_WIRE[cell] ?? usual;
          expect([step(true, true), step(true, false), step(false, true), step(false, false)]).to.eql([
            usual,
            PEERS[cell] ?? usual,
            off_wire,
            off_wire,
          ]);
        },
      );
    }
  }
});

/** A sender in an engine with no socket. Each step returns once the engine has written and run its tasks. */
function rig() {
  const deaf = (own = {}) => new Proxy(own, { get: (target, name) => target[name] ?? (() => {}) });
  const connection = new EngineConnection(
    deaf(),
    definitions.open.create({ container_id: 'c' }),
    DEFAULT_LIMITS,
  );
  const begin = { next_outgoing_id: 0, incoming_window: 10, outgoing_window: 10 };
  const session = new EngineSession(
    connection,
    deaf({ accept_link: () => link }),
    definitions.begin.create(begin),
  );
  const attach = { name: 'link', handle: 0, role: false, initial_delivery_count: 0 };
  const seen_by_handler = [];
  const observer = deaf({ on_remote_close: () => seen_by_handler.push(link.state) });
  const link = new EngineSender(session, definitions.attach.create(attach), observer);
  const flush = () => {
    connection.write(new FrameWriter(), Infinity);
    connection.run_tasks();
  };
  const receive = (name, fields?) => {
    const bytes = frame(name, fields);
    connection.on_frame(0, bytes, 8, bytes.length);
  };
  connection.open();
  session.open();
  flush();
  receive('open', { container_id: 'peer' });
  receive('begin', { ...begin, remote_channel: 0 });
  const steps = {
    flush,
    open: () => link.open(),
    close: () => link.close(true),
    peer_attach: () => receive('attach', { ...attach, role: true }),
    peer_detach: () => receive('detach', { handle: 0 }),
    peer_end: () => receive('end'),
    lose_transport: () => connection.reset(),
    close_connection: () => connection.close(),
    redial: () => connection.reopen(),
  };
  return { link, session, steps, seen_by_handler };
}

describe('a link with no socket', () => {
  const ATTACHED = 'open flush peer_attach';
  for (const [path, state, is_held] of [
    ['lose_transport', 'new', true],
    ['close flush peer_attach peer_detach flush', 'detached', false],
    [`${ATTACHED} lose_transport`, 'active', true],
    ['peer_attach flush', 'active', true],
    ['peer_attach flush lose_transport', 'dead', false],
    ['peer_attach flush close open lose_transport', 'active', true],
    [`${ATTACHED} close flush`, 'closing', true],
    [`${ATTACHED} close lose_transport`, 'detached', false],
    ['open close lose_transport', 'closing', true],
    [`${ATTACHED} close open flush peer_detach`, 'reopening', true],
    [`${ATTACHED} close open flush peer_detach flush`, 'active', true],
    [`${ATTACHED} close open flush peer_detach close flush`, 'detached', false],
    [`${ATTACHED} peer_detach`, 'detached', true],
    [`${ATTACHED} peer_detach open`, 'reopening', true],
    [`${ATTACHED} peer_detach flush open`, 'active', true],
    [`${ATTACHED} peer_detach flush lose_transport`, 'detached', false],
    [`${ATTACHED} peer_detach flush peer_end open`, 'dead', false],
    [`${ATTACHED} close open peer_end flush open`, 'dead', false],
    [`${ATTACHED} close_connection flush lose_transport redial open`, 'dead', false],
  ]) {
    it(`is ${state} after: ${path}`, () => {
      const { link, session, steps } = rig();
      for (const step of path.split(' ')) steps[step]();
      expect([link.state, session.links.has(link)]).to.eql([state, is_held]);
    });
  }

  it("is answering while its handlers hear of the peer's detach", () => {
    const { steps, seen_by_handler } = rig();
    for (const step of `${ATTACHED} peer_detach`.split(' ')) steps[step]();
    expect(seen_by_handler).to.eql(['answering']);
  });

  it('starts each attach with a new attachment', () => {
    const { link, steps } = rig();
    for (const step of ATTACHED.split(' ')) steps[step]();
    const fresh = { ...link.attachment };
    Object.assign(link.attachment, { link_credit: 5, drain: 'asked', held_by_peer: true, in_use: true });
    steps.lose_transport();
    expect({ ...link.attachment }).to.eql(fresh);
  });
});
