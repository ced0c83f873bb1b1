// Draws the rounds around the current one: a row for each server, and a column for each round.
const MOST_ROWS = 10;
const LABEL_LETTER = 6.2; // The width of a character in an interval's labels, in pixels.
const ROUND_CELL = 44; // The width of a column that holds a predicted or a true round.
const ROW_NAMES = { predictions: "predicted", truth: "truth" };

const longestPointName = [match.points, ...timelines.map((timeline) => timeline.targets)]
  .flat().reduce((most, point) => Math.max(most, shortName(point).length), 1);
// A seat's columns fit only the requests that it has heard, or their width would hint at later ones.
const longestUpTo = [];
for (const point of requests) longestUpTo.push(Math.max(longestUpTo.at(-1) ?? 1, shortName(point).length));

// A predicted or a true round in at most six characters.
function shortRound(round) {
  const number = Number(round);
  if (Number.isNaN(number)) return round;
  return [+number.toFixed(1), Math.round(number)].map(String).find((words) => words.length <= 6) ?? number.toExponential(0).replace("+", "");
}

// A seat that has levels but sees no servers is shown the feasible labels in their place.
const showsLabels = (visible) => Boolean(visible.levels && !visible.servers);

// The rounds on the screen: `columns` of them from index `start`, each `cell` pixels wide.
function viewport() {
  const visible = match.views[view];
  const letters = visible.future ? longestPointName : longestUpTo[endOfRequests(visible) - 1];
  const left = k > 100 ? 76 : visible.predictions ? 68 : 62;
  const cell = Math.max((showsLabels(visible) ? 26 : 20) + 8 * letters, visible.predictions ? ROUND_CELL : 0);
  const columns = Math.max(3, Math.floor((byId("drawing").clientWidth - left - 2) / cell));
  // The viewport scrolls past the end of the match, since stopping would reveal the match's length.
  // Requests that the seat hears ahead may take the place of some of the earlier rounds.
  let start = now - Math.max(Math.floor(columns * 0.3), Math.min(Math.floor(columns * 0.7), columns - 1 - visible.lookahead));
  const lap = lapAt(now, visible);
  if (lap) {
    // A lap that fits stays in the middle. Otherwise the viewport scrolls from one end to the other.
    const spare = columns - (lap.end - lap.start);
    start = spare >= 0 ? lap.start - (spare >> 1) : Math.max(lap.start - 1, Math.min(start, lap.end + 1 - columns));
  }
  return { left, cell, columns, start: Math.max(0, start) };
}

// If there are too many servers to draw, choose those that act closest to the current round.
function serversToDraw(serverTimelines, visible, start, end) {
  if (k <= MOST_ROWS) return [...serverTimelines.keys()];
  const distance = (timeline) => {
    const events = Object.entries({ servers: timeline.moves, levels: timeline.opens }).flatMap(([fact, times]) => {
      const upToNow = countAtMost(times, latest(visible, fact));
      return [times[upToNow - 1], times[upToNow]].filter((at) => at < end && knows(visible, fact, at));
    });
    for (let at = start; knows(visible, "servers", at) && at < end; at++) {
      if (positionOf(timeline, at) === match.points[at]) events.push(at);
    }
    return Math.min(...events.map((at) => Math.abs(at - now) + (at < start ? roundCount : 0)));
  };
  const nearest = serverTimelines.map((timeline, server) => [distance(timeline), server]).sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  return nearest.slice(0, MOST_ROWS).map(([, server]) => server).sort((a, b) => a - b);
}

// The feasible labels of one level, written wherever they change. The chosen label is underlined.
function labelTexts(server, visible, { start, end, cell }, x, y) {
  const nodes = [];
  let previous = null;
  for (let at = start; at < end && !isUnanswered(at); at++) {
    const [labels, chosen] = labelTable(at, visible)[k - 1 - server];
    if (String(labels) === previous && match.levels[at] <= server) continue;
    previous = String(labels);
    const node = text(x(at + 0.5), y, labels ? "" : "any", "label");
    const fits = labels?.map((label) => shortName(label)).join(",").length * LABEL_LETTER <= cell - 2;
    (fits ? labels : labels ? [chosen] : []).forEach((label, place) => {
      const isAssumed = label === chosen && labels.length > 1;
      node.append(place ? "," : "", svgElement("tspan", { class: isAssumed ? "chosen" : "" }, shortName(label)));
    });
    if (labels?.length > 1 && !fits) node.append("…");
    nodes.push(withTooltip(node, labels?.map(nameOf).join(", ") ?? "any point"));
  }
  return nodes;
}

// A band for each lap above the rounds, and a line through the rows where a lap begins.
function lapMarks(visible, { start, end, cell }, x, bottom) {
  const nodes = [];
  for (let at = start; at < end; ) {
    const lap = lapAt(at, visible);
    const to = Math.min(lap.end, end);
    const current = lap.start <= now && now < lap.end ? " current" : "";
    const width = (to - at) * cell;
    nodes.push(svgElement("rect", { class: `lap${current}`, x: x(at) + 1, y: 0, width: width - 2, height: 18, rx: 4 }));
    const name = [lapName(lap), String(lap.number || "")].find((words) => words.length * 7 < width) ?? "";
    nodes.push(text(x(at) + width / 2, 9, name, `lap-name${current}`));
    if (lap.start === at) nodes.push(svgElement("line", { class: "lap-start", x1: x(at), x2: x(at), y1: 0, y2: bottom }));
    at = to;
  }
  return nodes;
}

function drawTimeline(drawing, serverTimelines, visible) {
  const { left, cell, columns, start } = viewport();
  const end = Math.min(start + columns, endOfRequests(visible));
  const [levelsEnd, serversEnd] = ["levels", "servers"].map((fact) => Math.min(end, endOf(visible, fact)));
  // A seat that knows neither the levels nor the servers has only the row of requests.
  const servers = visible.levels || visible.servers ? serversToDraw(serverTimelines, visible, start, end) : [];
  const hasLaps = Boolean(lapAt(now, visible));
  const [top, height] = [hasLaps ? 40 : 22, servers.length > 5 ? 28 : 36];
  const bottom = top + servers.length * height;
  const x = (index) => left + (index - start) * cell;
  const [under, over] = [[], []];

  servers.forEach((server, place) => {
    const timeline = serverTimelines[server];
    const y = bottom - (place + 1) * height;
    const middle = y + height / 2;
    // Levels count from 1 and servers from 0, so a row that shows both needs both names.
    const names = [visible.levels && `level ${server + 1}`, !showsLabels(visible) && `server ${server}`];
    if (!(visible.levels && visible.servers) && weightText(server).length <= 3) names.push(`weight ${weightText(server)}`);
    names.filter(Boolean).forEach((name, at, all) => {
      over.push(text(left - 8, middle + 12 * at - 6 * (all.length - 1), name, "axis", "end"));
    });
    if (visible.levels && start < levelsEnd) {
      const inside = timeline.opens.slice(countAtMost(timeline.opens, start), countAtMost(timeline.opens, levelsEnd - 1));
      [start, ...inside].forEach((from, at) => {
        under.push(svgElement("rect", { class: "interval", x: x(from), y, width: x(inside[at] ?? levelsEnd) - x(from), height }));
      });
    } else under.push(svgElement("line", { class: "rule", x1: left, x2: x(end), y1: y + height, y2: y + height }));
    if (showsLabels(visible)) over.push(...labelTexts(server, visible, { start, end: levelsEnd, cell }, x, middle));
    if (!visible.servers) return;
    let placed = false;
    for (let at = start; at < serversEnd; at++) {
      const point = positionOf(timeline, at);
      const moved = timeline.moves[countAtMost(timeline.moves, at) - 1] === at;
      if (point === null) continue;
      if (!placed) {
        over.push(svgElement("line", { class: "stay", x1: x(at + 0.5), x2: x(serversEnd), y1: middle, y2: middle }));
      }
      if (moved || !placed) {
        // A server that was already there when the viewport begins is drawn hollow.
        const box = { class: moved ? "server" : "stay", x: x(at) + 3, y: middle - 10, width: cell - 6, height: 20, rx: 10 };
        over.push(svgElement("rect", box), withTooltip(text(x(at + 0.5), middle, shortName(point), moved ? "position" : ""), nameOf(point)));
      }
      placed = true;
    }
  });

  over.push(text(left - 8, bottom + 16, "request", "axis", "end"), text(left - 8, top - 11, "round", "axis", "end"));
  for (let at = start; at < end; at++) {
    const style = at > now && !visible.future ? "request ahead" : "request";
    over.push(withTooltip(text(x(at + 0.5), bottom + 16, shortName(requests[at]), style), nameOf(requests[at])));
    if ((match.first + at) % 5 === 0 || at === 0) over.push(text(x(at + 0.5), top - 11, match.first + at, "axis"));
  }
  let foot = bottom + 32;
  for (const fact of Object.keys(ROW_NAMES).filter((fact) => visible[fact])) {
    over.push(text(left - 8, foot + 4, ROW_NAMES[fact], "axis", "end"));
    match[fact].slice(start, Math.min(end, endOf(visible, fact))).forEach((round, at) => {
      over.push(withTooltip(text(x(start + at + 0.5), foot + 4, shortRound(round), fact), round));
    });
    foot += 18;
  }
  if (hasLaps) over.push(...lapMarks(visible, { start, end, cell }, x, foot - 4));
  under.push(svgElement("rect", { class: "now", x: x(now), width: cell, y: top - 2, height: foot - top }));
  drawing.setAttribute("height", foot);
  drawing.replaceChildren(...under, ...over);
}

function drawTimelines(visible) {
  drawTimeline(byId("drawing"), timelines, visible);
  const leavesOut = k > MOST_ROWS && (visible.levels || visible.servers);
  byId("left-out").textContent = leavesOut ? `The rows are the ${MOST_ROWS} of ${k} servers that act nearest to this round.` : "";
  byId("best").hidden = !(visible.future && match.best);
  byId("best-drawing").replaceChildren();
  if (byId("best").hidden) return;
  byId("best-title").textContent = `With hindsight: ${match.best.name}`;
  drawTimeline(byId("best-drawing"), bestTimelines, { servers: true, future: true, delay: {} });
}
