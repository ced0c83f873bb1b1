// Writes the captions, and the sentence that says what happened in the current round.
const MOST_MOVES_LISTED = 3;
const NAMES_BY_WEIGHT = { 1: [""], 2: ["light ", "heavy "], 3: ["light ", "middle ", "heavy "] };
const weightsDiffer = new Set(match.units).size === k;

const serverName = (server) => (weightsDiffer && k <= 3 ? `the ${NAMES_BY_WEIGHT[k][server]}server` : `server ${server}`);
const pointName = (point) => `point ${nameOf(point)}`;
const listOf = (parts) => new Intl.ListFormat("en").format(parts);
const sentenceOf = (clauses) => (clauses.length === 2 ? clauses.join(", and ") : listOf(clauses)).replace(/^./, (first) => first.toUpperCase()) + ".";

function requestClause(visible) {
  const point = match.points[now];
  if (!visible.servers) return `${pointName(point)} was requested`;
  const server = timelines.findIndex((timeline) => positionOf(timeline, now - 1) === point);
  return `${pointName(point)} was ${server < 0 ? "uncovered" : `already covered by ${serverName(server)}`}`;
}

// Where no real move follows it, the clause also says what the level means and costs.
function levelClause(visible) {
  const level = match.levels[now];
  const choice = `${match.deciders.level === "adversary" ? "the adversary gave" : "SPC chose"} level ${level}`;
  if (visible.servers) return choice;
  if (!level) return `${choice}, which moves no server and costs nothing`;
  const servers = level === 1 ? serverName(0) : level === k ? "every server" : `the ${level} lightest servers`;
  return `${choice}, which lets ${servers} move at a pattern cost of ${costText([...Array(level).keys()])}`;
}

function movesClause(mover, moves, serverTimelines) {
  if (!moves.length) return `${mover} moved nothing`;
  const phrases = moves.map(([server, to]) => {
    const from = positionOf(serverTimelines[server], now - 1);
    const origin = from === null ? "off the board" : pointName(from);
    return `${serverName(server)} ${moves.length > 1 ? "" : `from ${origin} `}to ${pointName(to)}`;
  });
  const moved = moves.length > MOST_MOVES_LISTED ? `${moves.length} servers` : listOf(phrases);
  return `${mover} moved ${moved} at a cost of ${costText(moves.map(([server]) => server))}`;
}

function roundSentence(visible) {
  const clauses = [requestClause(visible)];
  if (isUnanswered(now)) {
    const { seat, reason } = match.unanswered;
    return `${sentenceOf([...clauses, `${SEAT_NAMES[seat]} forfeited`]).slice(0, -1)}: ${reason}`;
  }
  if (visible.levels) clauses.push(levelClause(visible));
  if (visible.servers) clauses.push(movesClause(SEAT_NAMES[match.deciders.servers], match.moves[now], timelines));
  return sentenceOf(clauses);
}

function bestSentence() {
  const server = match.best.moves[now];
  return sentenceOf([movesClause("it", server === null ? [] : [[server, match.points[now]]], bestTimelines)]);
}

function showCaptions(visible) {
  const seats = Object.entries(match.agents).filter(([seat]) => visible.future || seat === view);
  const names = seats.map(([seat, name]) => `${SEAT_NAMES[seat]} ${name}`).join(" → ");
  const board = k <= MOST_SERVERS ? `weight${k > 1 ? "s" : ""} ${match.units.map(unitsToText).join(", ")}` : `${k} servers`;
  byId("title").textContent = `${names} · ${board} · ${match.universe} point${match.universe === "1" ? "" : "s"}`;
  const known = ["the requests", visible.levels && "the levels", visible.servers && "the servers"].filter(Boolean);
  byId("knows").textContent = visible.future
    ? "The referee's record holds everything, including later rounds."
    : `This seat knows ${listOf(known)} up to this round, and nothing else.`;
  const lap = lapAt(now, visible);
  byId("round").textContent = `round ${match.first + now}` + (lap ? `, ${lapName(lap)}` : visible.future ? ` of ${match.total}` : "");
  byId("sentence").textContent = roundSentence(visible);
  byId("best-sentence").textContent = visible.future && match.best ? bestSentence() : "";
  byId("ending").textContent = visible.future && match.ending ? `The whole match: ${match.ending}` : "";
}
