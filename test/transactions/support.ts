import { message } from '../../lib';
import { to_composite } from '../../lib/codec/composite';
import * as definitions from '../../lib/codec/definitions';
import { client_and_server, next } from '../support/events';
import { attach_frame, served, with_sender } from '../support/peer';

export const in_transaction = (txn_id, outcome?) =>
  definitions.transactional_state.create({ txn_id, outcome });
export const rejected = (condition) => definitions.rejected.create({ error: { condition } });

/** What a server's application sees: the bodies that it is given, and the outcomes of what it hands out. */
export function observe(server, queue = []) {
  const seen = { bodies: [], outcomes: [], errors: [] };
  const sent = new Map();
  server.on('message', ({ message }) => seen.bodies.push(message.body));
  server.on('error', (error) => seen.errors.push(error.message));
  server.on('sendable', ({ sender }) => {
    while (queue.length > 0 && sender.sendable()) sent.set(sender.send({ body: queue[0] }), queue.shift());
  });
  for (const event of ['accepted', 'released', 'rejected', 'modified']) {
    server.on(event, ({ delivery }) => seen.outcomes.push(`${sent.get(delivery)} ${event}`));
  }
  return seen;
}

/** Our client with a sender, and our coordinator, which hands out `queue`. */
export async function coordinated({ queue = [], client = {}, ...options } = {}) {
  const setup = await client_and_server(client, { coordinator: true, ...options });
  const seen = observe(setup.server, queue);
  const sender = await setup.connection.open_sender('out').opened();
  /** Resolves once the server has read all that the client has said. */
  const round_trip = () => setup.connection.open_sender('sync').opened();
  return { ...setup, seen, sender, round_trip };
}

/** Our client with a sender on handle 0, and a transaction from a scripted coordinator on handle 1. */
export async function scripted_coordinator(options?) {
  const setup = await with_sender(options);
  const { peer, connection } = setup;
  const txn_id = Buffer.from('txn');
  const begun = connection.begin_transaction();
  const attach = await peer.answer_attach({ target: definitions.coordinator.create() });
  peer.flow({ handle: 1, delivery_count: 0, link_credit: 100 });
  await peer.expect('transfer', { handle: 1 });
  peer.settle(0, 0, definitions.declared.create({ txn_id }));

  /** Expects a discharge as the next transfer, and answers it unless `state` is null. */
  async function discharge(state = message.accepted()) {
    const { delivery_id, payload } = await peer.skip_to('transfer', { handle: 1 });
    if (state) peer.settle(delivery_id, delivery_id, state);
    return to_composite(message.decode(payload).body).fail ? 'rollback' : 'commit';
  }
  return { ...setup, attach, txn_id, discharge, transaction: await begun };
}

/** Our coordinator, and a scripted client with a transaction. Its handles: 0 posts, 1 controls, 2 receives. */
export async function scripted_controller({ source = {}, ...options } = {}) {
  const setup = await served({ coordinator: true, ...options });
  const { peer, container } = setup;
  const seen = observe(container, ['job']);
  const opened = next(container, 'sender_open');
  peer.write(
    attach_frame(),
    attach_frame({ name: 'control', handle: 1, source, target: definitions.coordinator.create() }),
    attach_frame({ name: 'in', handle: 2, role: true }),
    peer.flow_frame({ handle: 2, delivery_count: 0, link_credit: 1 }),
  );
  const answers = await peer.sync();

  /** Sends a message on a handle, and resolves to the state that it is given. */
  async function transfer(handle, body, fields?) {
    const first = peer.next_delivery_id;
    peer.transfer({ body }, { handle, ...fields });
    for (;;) {
      const found = await peer.skip_to('disposition');
      if (found.role && (found.last ?? found.first) === first) return found.state;
    }
  }
  const { txn_id } = await transfer(1, definitions.declare.create());
  const commit = (id = txn_id) => transfer(1, definitions.discharge.create({ txn_id: id }));
  const rollback = () => transfer(1, definitions.discharge.create({ txn_id, fail: true }));
  const retire = (settled, id = txn_id) =>
    peer.send('disposition', {
      role: true,
      first: 0,
      settled,
      state: in_transaction(id, message.accepted()),
    });
  return {
    ...setup,
    sender: (await opened).sender,
    answers,
    seen,
    txn_id,
    transfer,
    commit,
    rollback,
    retire,
  };
}
