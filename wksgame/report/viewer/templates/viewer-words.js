// Writes the captions, and the sentence that says what happened in the current round.
const [MOST_MOVES_LISTED, MOST_REQUESTS_LISTED] = [3, 12];
const NAMES_BY_WEIGHT = { 1: [""], 2: ["light ", "heavy "], 3: ["light ", "middle ", "heavy "] };
const weightsDiffer = new Set(match.units).size === k;

const serverName = (server) => (weightsDiffer && k <= 3 ? `the ${NAMES_BY_WEIGHT[k][server]}server` : `server ${server}`);
const pointName = (point) => `point ${nameOf(point)}`;
const listOf = (parts) => new Intl.ListFormat("en").format(parts);
const sentenceOf = (clauses) => (clauses.length === 2 ? clauses.join(", and ") : listOf(clauses)).replace(/^./, (first) => first.toUpperCase()) + ".";

function requestClause(visible) {
  const point = match.points[now];
  if (!knows(visible, "servers", now - 1)) return `${pointName(point)} was requested`;
  const server = timelines.findIndex((timeline) => positionOf(timeline, now - 1) === point);
  return `${pointName(point)} was ${server < 0 ? "uncovered" : `already covered by ${serverName(server)}`}`;
}

// Where no real move follows it, the clause also says what the level means and costs.
function levelClause(visible, index) {
  const level = match.levels[index];
  const choice = `${match.deciders.level === "adversary" ? "the adversary gave" : "SPC chose"} level ${level}`;
  if (visible.servers) return choice;
  if (!level) return `${choice}, which moves no server and costs nothing`;
  const servers = level === 1 ? serverName(0) : level === k ? "every server" : `the ${level} lightest servers`;
  return `${choice}, which lets ${servers} move at a pattern cost of ${costText([...Array(level).keys()])}`;
}

function movesClause(mover, moves, serverTimelines, index) {
  if (!moves.length) return `${mover} moved nothing`;
  const phrases = moves.map(([server, to]) => {
    const from = positionOf(serverTimelines[server], index - 1);
    const origin = from === null ? "off the board" : pointName(from);
    return `${serverName(server)} ${moves.length > 1 ? "" : `from ${origin} `}to ${pointName(to)}`;
  });
  const moved = moves.length > MOST_MOVES_LISTED ? `${moves.length} servers` : listOf(phrases);
  return `${mover} moved ${moved} at a cost of ${costText(moves.map(([server]) => server))}`;
}

// What the players did in one round, as far as it has just become known to the seat.
function answerClauses(visible, index) {
  const isNew = (fact) => visible[fact] && latest(visible, fact) === index;
  return [
    isNew("levels") && levelClause(visible, index),
    isNew("servers") && movesClause(SEAT_NAMES[match.deciders.servers], match.moves[index], timelines, index),
  ].filter(Boolean);
}

function lateSentence(visible) {
  const index = Math.min(latest(visible, "levels"), latest(visible, "servers"));
  if (index === now) return "";
  if (index >= 0) return sentenceOf([`news of round ${match.first + index} arrived: ${listOf(answerClauses(visible, index))}`]);
  return `No news of ${listOf(Object.keys(visible.delay).map((fact) => `the ${fact}`))} has arrived yet.`;
}

function predictionSentence(visible) {
  if (!visible.predictions) return "";
  const when = (round) => (round === "never" ? round : `round ${Number.isNaN(+round) ? round : +(+round).toFixed(2)}`);
  const clauses = [`the point's next request was predicted for ${when(match.predictions[now])}`];
  if (match.predictions[now] === "never") clauses[0] = "the point was predicted never to come again";
  if (visible.truth) clauses.push(match.truth[now] === "?" ? "this page lacks the truth" : `the truth is ${when(match.truth[now])}`);
  return sentenceOf(clauses);
}

function aheadSentence(visible) {
  if (!visible.lookahead) return "";
  const count = endOfRequests(visible) - now - 1;
  const names = requests.slice(now + 1, now + 1 + Math.min(count, MOST_REQUESTS_LISTED)).map(nameOf);
  if (count > names.length) names.push(`${count - names.length} more`);
  if (count < visible.lookahead) names.push(match.hasAllRequests ? "the end of the match" : "any that this page lacks");
  return `Ahead: ${names.join(", ")}.`;
}

function roundSentence(visible) {
  const clauses = [requestClause(visible)];
  if (isUnanswered(now)) {
    const { seat, reason } = match.unanswered;
    return `${sentenceOf([...clauses, `${SEAT_NAMES[seat]} forfeited`]).slice(0, -1)}: ${reason}`;
  }
  const sentences = [predictionSentence, aheadSentence, lateSentence].map((sentence) => sentence(visible));
  return [sentenceOf([...clauses, ...answerClauses(visible, now)]), ...sentences].filter(Boolean).join(" ");
}

function knowledgeSentence(visible) {
  const facts = ["predictions", "truth", "levels", "servers"].filter((fact) => visible[fact]);
  const named = (isLate) => facts.filter((fact) => Boolean(visible.delay[fact]) === isLate).map((fact) => `the ${fact}`);
  const delay = Math.max(0, ...Object.values(visible.delay));
  const parts = [
    `${listOf(["the requests", ...named(false)])} up to this round`,
    visible.lookahead && `the next ${visible.lookahead > 1 ? `${visible.lookahead} requests` : "request"}`,
    delay && `${listOf(named(true))} up to ${delay} round${delay > 1 ? "s" : ""} ago`,
  ];
  return `This seat knows ${parts.filter(Boolean).join(", ")}, and nothing else.`;
}

function bestSentence() {
  const server = match.best.moves[now];
  return sentenceOf([movesClause("it", server === null ? [] : [[server, match.points[now]]], bestTimelines, now)]);
}

function showCaptions(visible) {
  const seats = Object.entries(match.agents).filter(([seat]) => visible.future || seat === view);
  const names = seats.map(([seat, name]) => `${SEAT_NAMES[seat]} ${name}`).join(" → ");
  const board = k <= MOST_SERVERS ? `weight${k > 1 ? "s" : ""} ${match.units.map(unitsToText).join(", ")}` : `${k} servers`;
  byId("title").textContent = `${names} · ${board} · ${match.universe} point${match.universe === "1" ? "" : "s"}`;
  byId("knows").textContent = visible.future ? "The referee's record holds everything, including later rounds." : knowledgeSentence(visible);
  const lap = lapAt(now, visible);
  byId("round").textContent = `round ${match.first + now}` + (lap ? `, ${lapName(lap)}` : visible.future ? ` of ${match.total}` : "");
  byId("sentence").textContent = roundSentence(visible);
  byId("best-sentence").textContent = visible.future && match.best ? bestSentence() : "";
  byId("ending").textContent = visible.future && match.ending ? `The whole match: ${match.ending}` : "";
}
