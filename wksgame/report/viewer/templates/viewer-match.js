"use strict";
// Reads the match's JSON, and builds the look-up tables that the drawing code uses.
// The page holds the rounds from `match.first` on, and an index counts from that round.
// The first `match.margin` of them can't be opened, and are there for seats that hear of them late.
// `match.later` has requests after the page's last round. `match.hasAllRequests` is false if seats
// may have heard of still others. A prediction or a truth is text: a number, "never", or "?" if lost.
// `match.before` is the state before index 0, and `match.best` holds the offline optimum's moves.
// For a witness, `match.laps` describes the laps of its loop. If `match.unanswered` is set, the last
// round is a request on which a seat forfeited.
// `match.views` says what each seat knows once a round is over: which facts, with what `delay` for
// each, and how many later requests. `match.deciders` says which seat decides which fact.
// `match.units` are the weights times 10 ** `match.places`, so that costs are exact integers.
const byId = (id) => document.getElementById(id);
const match = JSON.parse(byId("match").textContent);
const k = match.units.length;
const roundCount = match.points.length;
const { levels: hasLevels, servers: hasServers } = match.views.referee;
const SEAT_NAMES = { referee: "referee", adversary: "adversary", predictor: "predictor", spc: "SPC", rsp: "RSP", wks: "WkS" };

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
const nameOf = (point) => match.keys[point] ?? `${match.keys.length ? "#" : ""}${point}`;
function shortName(point, longest = 12) {
  const name = nameOf(point);
  return name.length > longest ? "…" + name.slice(1 - longest) : name;
}

const requests = match.points.concat(match.later);
const isUnanswered = (index) => Boolean(match.unanswered) && index === roundCount - 1;

// The index of the latest round up to now whose levels or servers the seat knows, or -1 for none.
const latest = (visible, fact) => Math.max(now - (visible.delay[fact] ?? 0), -1);
// The index at which the seat's knowledge of a fact ends. For the referee that is the page's end.
const endOf = (visible, fact) => (visible.future ? roundCount : latest(visible, fact) + 1);
const endOfRequests = (visible) => (visible.future ? roundCount : Math.min(now + 1 + visible.lookahead, requests.length));
const knows = (visible, fact, index) => visible[fact] && index < endOf(visible, fact);

// For each level from the top down, its feasible labels (null for any point) and the one chosen of
// them. Each round has two such tables: one for seats that see the servers, and one for the rest.
function labelTable(index, visible) {
  const ids = match.labels[isUnanswered(index) ? index - 1 : index];
  return ids ? match.chains[ids[knows(visible, "servers", index) ? 0 : 1]] : match.units.map(() => [null, null]);
}

// The lap that holds a round, with its indices from `start` up to `end`, which may be off the page.
// The prefix counts as lap 0. Only the referee knows the laps, since they tell the later requests.
function lapAt(index, visible) {
  if (!match.laps || !visible.future) return null;
  const { prefix, size } = match.laps;
  const before = match.first - 1;
  if (before + index < prefix) return { number: 0, start: -before, end: prefix - before };
  const number = Math.floor((before + index - prefix) / size) + 1;
  const end = prefix + number * size - before;
  return { number, start: end - size, end };
}
const lapName = (lap) => (lap.number ? `lap ${lap.number}` : "prefix");

// The indices that the slider and the cost chart span: the current lap, or else the whole page.
function spanAt(index, visible) {
  const lap = lapAt(index, visible) ?? { start: 0, end: roundCount };
  return [Math.max(lap.start, match.margin), Math.min(lap.end, roundCount) - 1];
}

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

const weightText = (server) => unitsToText(match.units[server]);
const costText = (servers) => unitsToText(servers.reduce((sum, server) => sum + BigInt(match.units[server]), 0n));

// The curves show the total cost after each round. Floats are precise enough for drawing.
const weights = match.units.map((units) => Number(unitsToText(units)));
const weightedSum = (counts) => counts.reduce((sum, count, server) => sum + count * weights[server], 0);
function runningTotal(before, costInRound) {
  let cost = before;
  return { before, values: Float64Array.from(match.points, (_, at) => (cost += costInRound(at))) };
}
const levelCosts = [0];
for (const weight of weights) levelCosts.push(levelCosts.at(-1) + weight);
const CURVES = [
  hasServers && {
    name: "cost", cssClass: "played", needs: "servers",
    ...runningTotal(weightedSum(match.before.moves), (at) => match.moves[at].reduce((sum, [s]) => sum + weights[s], 0)),
  },
  hasLevels && {
    name: "pattern cost", cssClass: "pattern", needs: "levels",
    ...runningTotal(weightedSum(match.before.intervals), (at) => levelCosts[match.levels[at] ?? 0]),
  },
  match.best && {
    name: match.best.name, cssClass: "best", needs: "future",
    ...runningTotal(match.best.cost, (at) => weights[match.best.moves[at]] ?? 0),
  },
].filter(Boolean);

// The state of the page: the index of the current round, and the seat whose view is shown.
let now = Math.min(match.opening ? match.opening - match.first : match.margin, roundCount - 1);
let view = "referee";

function svgElement(tag, attributes, text) {
  const node = document.createElementNS(byId("drawing").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return node;
}

const text = (x, y, words, style = "", anchor = "middle") =>
  svgElement("text", { x, y: y + 4, class: style, "text-anchor": anchor }, words);

const withTooltip = (node, words) => (node.append(svgElement("title", {}, words)), node);
