// Finds an order of statements that compresses well. Gzip refers back only 32 KiB, and pays less for a near
// match than for a far one, so statements that share text belong together. The numbers were found by trial.

const WINDOW = 32 * 1024;
/** The length of the pieces of text that are compared. */
const PIECE = 6;
/** A piece that more statements have is always near, whatever the order. */
const MAX_SHARERS = 60;
/** The noise in each round's costs. It shakes statements out of places that are only better than their neighbours. */
const NOISE = [15, 14, 13, 12, 11, 10, 9, 8, 8, 7, 7, 6, 6, 5, 5, 4, 4, 3, 3, 2, 2, 1, 0, 0, 0];
/** Starts that noise. Another seed, like any edit of the source, moves the size by about 200 bytes either way. */
const SEED = 5;

/** Roughly the bits that it takes to repeat a piece, by its distance in steps of 64 bytes. */
const COSTS = Float64Array.from({ length: 1024 }, (_, step) => {
  const distance = 64 * step;
  // The window's edge is a slope and not a cliff, which draws statements towards it from outside.
  const out_of_reach = Math.min(Math.max((distance - WINDOW) / 14_000 + 0.5, 0), 1);
  return Math.log2(Math.min(distance, WINDOW) + 200) + 16 * out_of_reach;
});
const cost = (distance) => COSTS[Math.min(distance >> 6, COSTS.length - 1)];

/** Each set of statements that share pieces, by their numbers, with the count of those pieces as its weight. */
function groups_of(statements) {
  const sharers = new Map();
  statements.forEach(({ shape }, number) => {
    for (let at = 0; at + PIECE <= shape.length; at++) {
      const piece = shape.slice(at, at + PIECE);
      sharers.set(piece, (sharers.get(piece) ?? new Set()).add(number));
    }
  });
  const groups = new Map();
  for (const [...members] of sharers.values()) {
    if (members.length < 2 || members.length > MAX_SHARERS) continue;
    const key = members.join();
    if (!groups.has(key)) groups.set(key, { members, weight: 0 });
    groups.get(key).weight++;
  }
  return [...groups.values()];
}

/** Where each place in an order starts, and by each statement's number, its place and its middle. */
function layout_of(order, sizes) {
  const [starts, places, middles] = [0, 0, 0].map(() => new Int32Array(sizes.length));
  order.forEach((number, place) => {
    places[number] = place;
    middles[number] = starts[place] + (sizes[number] >> 1);
    starts[place + 1] = starts[place] + sizes[number];
  });
  return { starts, places, middles };
}

/** For each place, what a statement put there costs the others, by pushing apart their copies of a piece. */
function costs_to_others(size, groups, { places, middles }) {
  const steps = new Float64Array(places.length);
  for (const { members, weight } of groups) {
    for (let i = 1; i < members.length; i++) {
      const gap = middles[members[i]] - middles[members[i - 1]];
      const extra = weight * (cost(gap + size) - cost(gap));
      steps[places[members[i - 1]] + 1] += extra;
      steps[places[members[i]] + 1] -= extra;
    }
  }
  let sum = 0;
  return steps.map((step) => (sum += step));
}

/** Adds, for each place, the cost of a piece there, which serves in place of the match that it comes between. */
function add_own_costs(costs, size, { members, weight }, { starts, places, middles }) {
  for (let place = 0, next = 0; place < costs.length; place++) {
    if (next < members.length && places[members[next]] < place) next++;
    const back = next > 0 ? starts[place] + (size >> 1) - middles[members[next - 1]] : 0;
    const forth = next < members.length ? middles[members[next]] - starts[place] + (size >> 1) : 0;
    costs[place] +=
      weight * (back && forth ? cost(back) + cost(forth) - cost(back + forth) : cost(back + forth));
  }
}

/** Numbers between 0 and 1 that look random, but are the same in every build. */
function seeded_random() {
  let state = SEED;
  return () => (state = (state * 48_271) % 0x7fffffff) / 0x7fffffff;
}

/** Moves each statement in turn to the cheapest place that keeps it after those that it `follows`. */
function gzip_order(statements) {
  const sizes = statements.map(({ shape }) => shape.length);
  const groups = groups_of(statements);
  const groups_by_number = statements.map(() => []);
  for (const group of groups) for (const number of group.members) groups_by_number[number].push(group);

  const order = [...statements.keys()];
  const random = seeded_random();
  for (const noise of NOISE) {
    const turns = statements.map(random);
    for (const moved of [...statements.keys()].sort((a, b) => turns[a] - turns[b])) {
      const statement = statements[moved];
      const own = groups_by_number[moved];
      for (const list of [order, ...own.map(({ members }) => members)]) list.splice(list.indexOf(moved), 1);

      const layout = layout_of(order, sizes);
      const costs = costs_to_others(sizes[moved], groups, layout);
      for (const group of own) add_own_costs(costs, sizes[moved], group, layout);
      const first = order.findLastIndex((number) => statement.follows.has(statements[number])) + 1;
      const last = order.findIndex((number) => statements[number].follows.has(statement));
      const allowed = costs
        .subarray(first, last < 0 ? undefined : last + 1)
        .map((each) => each + noise * Math.sqrt(sizes[moved]) * Math.log(-Math.log(random())));
      const place = first + allowed.indexOf(Math.min(...allowed));

      order.splice(place, 0, moved);
      // The members of each group stay in the order of their places.
      for (const { members } of own)
        members.splice(members.findLastIndex((number) => layout.places[number] < place) + 1, 0, moved);
    }
  }
  return order.map((number) => statements[number]);
}

module.exports = { gzip_order };
