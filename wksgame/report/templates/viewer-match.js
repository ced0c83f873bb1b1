"use strict";
// Reads the match's JSON, and builds the look-up tables that the drawing code uses.
// The page holds the rounds from `match.first` on, and an index counts from that round.
// `match.before` is the state before index 0, and `match.best` holds the offline optimum's moves.
// `match.units` are the weights times 10 ** `match.places`, so that costs are exact integers.
const byId = (id) => document.getElementById(id);
const match = JSON.parse(byId("match").textContent);
const k = match.units.length;
const roundCount = match.points.length;
const hasLevels = match.game !== "wks";
const hasServers = match.game !== "spc";
const SEAT_NAMES = { referee: "referee", adversary: "adversary", spc: "SPC", rsp: "RSP", wks: "WkS" };

// What each seat (an agent's role in the match) knows once a round is over.
const VISIBLE_TO = {
  referee: { levels: hasLevels, servers: hasServers, future: true },
  adversary: {
    levels: match.game === "rsp" || (match.adaptive && match.game === "spc"),
    servers: match.adaptive && hasServers,
  },
  spc: { levels: true },
  rsp: { levels: true, servers: true },
  wks: { servers: true },
};

// For each server, the indices at which its level opens an interval, and its moves and targets.
const timelines = match.units.map(() => ({ opens: [], moves: [], targets: [] }));
for (let at = 0; at < roundCount; at++) {
  for (let server = 0; server < (match.levels[at] ?? 0); server++) timelines[server].opens.push(at);
  for (const [server, point] of match.moves[at]) {
    timelines[server].moves.push(at);
    timelines[server].targets.push(point);
  }
}
const bestTimelines = match.units.map(() => ({ opens: [], moves: [], targets: [] }));
match.best?.moves.forEach((server, at) => {
  bestTimelines[server]?.moves.push(at);
  bestTimelines[server]?.targets.push(match.points[at]);
});
timelines.forEach((timeline, server) => (timeline.before = match.before.servers[server]));
bestTimelines.forEach((timeline, server) => (timeline.before = match.best?.servers[server] ?? null));

// A point is shown by the name that it had in the trace, if the record has that name.
const nameOf = (point) => match.keys[point] ?? (match.keys.length ? `#${point}` : point);

function countAtMost(sorted, index) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= index) low = middle + 1;
    else high = middle;
  }
  return low;
}

const positionOf = (timeline, index) => timeline.targets[countAtMost(timeline.moves, index) - 1] ?? timeline.before;

function unitsToText(units) {
  const digits = units.toString().padStart(match.places + 1, "0");
  const cut = digits.length - match.places;
  const decimals = digits.slice(cut).replace(/0+$/, "");
  return digits.slice(0, cut) + (decimals && "." + decimals);
}

// The curves show the total cost after each round. Floats are precise enough for drawing.
const weights = match.units.map((units) => Number(unitsToText(units)));
const weightedSum = (counts) => counts.reduce((sum, count, server) => sum + count * weights[server], 0);
function runningTotal(cost, costInRound) {
  return Float64Array.from(match.points, (_, at) => (cost += costInRound(at)));
}
const levelCosts = [0];
for (const weight of weights) levelCosts.push(levelCosts.at(-1) + weight);
const CURVES = [
  hasServers && {
    name: "cost", cssClass: "played", needs: "servers",
    values: runningTotal(weightedSum(match.before.moves), (at) => match.moves[at].reduce((sum, [s]) => sum + weights[s], 0)),
  },
  hasLevels && {
    name: "pattern cost", cssClass: "pattern", needs: "levels",
    values: runningTotal(weightedSum(match.before.intervals), (at) => levelCosts[match.levels[at]]),
  },
  match.best && {
    name: match.best.name, cssClass: "best", needs: "future",
    values: runningTotal(match.best.cost, (at) => weights[match.best.moves[at]] ?? 0),
  },
].filter(Boolean);
