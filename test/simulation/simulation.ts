import { setImmediate as turn } from 'node:timers/promises';
import { EngineDelivery } from '../../lib/engine/delivery';
import { EngineLink } from '../../lib/engine/link';
import { EngineSession } from '../../lib/engine/session';
import { CLOSES, CUTS, do_chore, open_link, send, set_paused, set_window, TRAFFIC } from './operations';
import { Random } from './random';
import type { Report } from './report';
import { Socket } from './socket';
import { World } from './world';

const STEPS = 400;
/** Far more than any run needs to come to rest. */
const MAX_ROUNDS = 20_000;

/** One run: random operations, then a calm in which all work must finish, and then a close. */
export async function simulate(seed: number, report: Report) {
  const world = new World(new Random(seed), report);
  for (const phase of [storm, calm, close]) {
    report.log(() => `== ${phase.name}`);
    if (report.faults.length === 0) await phase(world);
  }
}

async function storm(world: World) {
  const { random, report } = world;
  // Each run has its own mix, since some faults show only when an operation is common or absent.
  const mix = (operations, weights) =>
    Object.keys(operations).flatMap((name) => Array(random.pick(weights)).fill(name));
  const rare = (operations) => mix(operations, random.one_in(3) ? [0] : [0, 0, 2, 6]);
  const names = [...mix(TRAFFIC, [0, 8, 16, 50]), ...rare(CUTS), ...rare(CLOSES)];
  const live_links = () => world.links.filter((link) => !link.is_closed()).length;
  const operate = () => {
    const name = random.pick(names) ?? 'send';
    if (name === 'open_link' && live_links() > 10) return;
    report.count('operations');
    report.log(() => name);
    world.has_cut ||= name in CUTS;
    world.has_closed ||= name in CLOSES;
    (TRAFFIC[name] ?? CUTS[name] ?? CLOSES[name])(world);
  };

  const pace = random.pick([2, 4, 16]);
  world.meddle = () => random.one_in(6) && operate();
  for (let step = 0; step < STEPS; step++) {
    if (live_links() < 3 && random.one_in(4)) open_link(world);
    if (world.client.is_closed() && random.one_in(20)) world.client.connect();
    if (random.one_in(2)) operate();
    if (random.one_in(10)) world.clock.tick();
    while (!random.one_in(pace) && world.move_bytes());
    if (random.one_in(2)) await turn();
  }
  world.meddle = () => {};
  world.may_dial = false;
}

/** Given credit and an application that keeps up, nothing may be left waiting. */
async function calm(world: World) {
  const { journal } = world;
  await come_to_rest(world, () => {
    take_prefetched(world);
    for (const receiver of world.receivers) {
      if (!receiver.is_open() || receiver.credit > 0) continue;
      set_paused(receiver, world, false);
      set_window(receiver, world, 3);
    }
  });
  journal.check_promises(/outcome|body|drain|to open/);
  journal.check_endings(world);
}

/** Closes links, sessions and connections, at times with messages queued or leaving out a level. */
async function close(world: World) {
  const { random, report, journal, client } = world;
  for (const sender of world.senders) if (random.one_in(2)) send(sender, world);
  world.has_closed = true;
  const levels = [
    [world.links, [EngineDelivery, EngineLink]],
    [world.sessions, [EngineDelivery, EngineLink, EngineSession]],
    // A closed connection keeps what was opened on it afterwards, until it is closed again.
    [
      [client, ...world.servers.filter((server) => server.is_closed())],
      [EngineDelivery, EngineLink, EngineSession],
    ],
  ] as const;
  for (const [endpoints, types] of levels) {
    if (endpoints[0] !== client && random.one_in(3)) continue;
    for (const link of world.links) world.add_session(link.session);
    for (const endpoint of [...endpoints]) endpoint.close();
    await come_to_rest(world, () => take_prefetched(world));
    const path = find([client, ...world.servers], types);
    report.check(!path, `retained after its close: ${path}`);
  }
  journal.check_promises(/./);
  journal.check_endings(world);
  report.check(
    world.sockets.every((socket) => socket.closed),
    'a socket was left open',
  );
}

function take_prefetched(world: World) {
  for (const receiver of world.receivers) {
    if (world.looping.has(receiver)) continue;
    for (let next; (next = receiver.try_receive?.());) world.on_message(next);
  }
}

/** Runs until no byte, chore or timer is left. */
async function come_to_rest(world: World, each_round = () => {}) {
  for (let round = 0, idle = 0; idle < 4; round++) {
    if (!world.report.check(round < MAX_ROUNDS, 'it never comes to rest')) return;
    each_round();
    let busy = world.chores.length > 0;
    do_chore(world);
    while (world.move_bytes()) busy = true;
    await turn();
    idle = busy || (idle === 3 && world.clock.tick()) ? 0 : idle + 1;
  }
}

/** The path to an instance of one of `types` that can be reached from `roots`. */
function find(roots, types) {
  const paths = new Map<any, string>(roots.map((root) => [root, 'connection']));
  for (const [object, path] of paths) {
    if (types.some((type) => object instanceof type)) return path;
    const is_collection = object instanceof Map || object instanceof Set;
    for (const [key, value] of Object.entries(is_collection ? [...object] : object)) {
      if (typeof value !== 'object' || !value || ArrayBuffer.isView(value) || value instanceof Socket)
        continue;
      if (!paths.has(value)) paths.set(value, `${path}.${key}`);
    }
  }
}
