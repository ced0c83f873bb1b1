"use strict";
// What happened in the match, in the forms that the drawings look things up in.
const byId = (id) => document.getElementById(id);
const match = JSON.parse(byId("match").textContent);
const k = match.units.length;
const length = match.points.length;
const hasLevels = match.game !== "wks";
const hasServers = match.game !== "spc";
const SEAT_NAMES = { referee: "referee", adversary: "adversary", spc: "SPC", rsp: "RSP", wks: "WkS" };

// What each seat knows once a round is over.
const SIGHT = {
  referee: { levels: hasLevels, servers: hasServers, future: true },
  adversary: {
    levels: match.game === "rsp" || (match.adaptive && match.game === "spc"),
    servers: match.adaptive && hasServers,
  },
  spc: { levels: true },
  rsp: { levels: true, servers: true },
  wks: { servers: true },
};

// For each server, the indices at which its level opens and at which it moves, and where to.
const rows = match.units.map(() => ({ opens: [], moves: [], targets: [] }));
for (let at = 0; at < length; at++) {
  for (let server = 0; server < (match.levels[at] ?? 0); server++) rows[server].opens.push(at);
  for (const [server, point] of match.moves[at]) {
    rows[server].moves.push(at);
    rows[server].targets.push(point);
  }
}
const bestRows = match.units.map(() => ({ opens: [], moves: [], targets: [] }));
match.best?.moves.forEach((server, at) => {
  bestRows[server]?.moves.push(at);
  bestRows[server]?.targets.push(match.points[at]);
});
rows.forEach((row, server) => (row.before = match.before.servers[server]));
bestRows.forEach((row, server) => (row.before = match.best?.servers[server] ?? null));

// A trace's own key, where the record has it.
const nameOf = (point) => match.keys[point] ?? (match.keys.length ? `#${point}` : point);

function countUpTo(sorted, index) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= index) low = middle + 1;
    else high = middle;
  }
  return low;
}

const positionOf = (row, index) => row.targets[countUpTo(row.moves, index) - 1] ?? row.before;

// Costs are exact: whole numbers of the weights' last decimal place.
function amount(units) {
  const digits = units.toString().padStart(match.places + 1, "0");
  const cut = digits.length - match.places;
  const decimals = digits.slice(cut).replace(/0+$/, "");
  return digits.slice(0, cut) + (decimals && "." + decimals);
}

// The cost after each round, for the curves, where floats will do.
const weights = match.units.map((units) => Number(amount(units)));
const paidFor = (counts) => counts.reduce((sum, count, server) => sum + count * weights[server], 0);
function running(cost, each) {
  return Float64Array.from(match.points, (_, at) => (cost += each(at)));
}
const lightest = [0];
for (const weight of weights) lightest.push(lightest.at(-1) + weight);
const CURVES = [
  hasServers && {
    name: "cost", look: "played", needs: "servers",
    values: running(paidFor(match.before.moves), (at) => match.moves[at].reduce((sum, [s]) => sum + weights[s], 0)),
  },
  hasLevels && {
    name: "pattern cost", look: "pattern", needs: "levels",
    values: running(paidFor(match.before.intervals), (at) => lightest[match.levels[at]]),
  },
  match.best && {
    name: match.best.name, look: "best", needs: "future",
    values: running(match.best.cost, (at) => weights[match.best.moves[at]] ?? 0),
  },
].filter(Boolean);

