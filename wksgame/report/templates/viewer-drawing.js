// Draws the current round, showing only what the chosen seat (an agent or the referee) can see.
const MOST_ROWS = 10;
const LONGEST_NAME = 12;
const CURVE_LEFT = 56; // The left margin of the cost chart, in pixels.

let now = 0; // The index of the current round among the rounds on the page.
let view = "referee";

const shortName = (point) => {
  const name = nameOf(point);
  return name.length > LONGEST_NAME ? "…" + name.slice(1 - LONGEST_NAME) : name;
};
const longestPointName = [match.points, ...timelines.map((timeline) => timeline.targets)]
  .flat().reduce((most, point) => Math.max(most, shortName(point).length), 1);

function svgElement(tag, attributes, text) {
  const node = document.createElementNS(byId("drawing").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return node;
}

const text = (x, y, words, style = "", anchor = "middle") =>
  svgElement("text", { x, y: y + 4, class: style, "text-anchor": anchor }, words);

// The rounds on the screen: `columns` of them from index `start`, each `cell` pixels wide.
function viewport() {
  const [left, cell] = [k > 100 ? 76 : 62, 20 + 8 * longestPointName];
  const columns = Math.max(3, Math.floor((byId("drawing").clientWidth - left - 2) / cell));
  // The viewport scrolls past the end of the match, since stopping would reveal the match's length.
  const start = Math.max(0, now - Math.floor(columns * 0.7));
  return { left, cell, columns, start };
}

// If there are too many servers to draw, choose those that act closest to the current round.
function serversToDraw(serverTimelines, visible, start, end) {
  if (k <= MOST_ROWS) return [...serverTimelines.keys()];
  const distance = (timeline) => {
    const events = [visible.servers ? timeline.moves : [], visible.levels ? timeline.opens : []].flatMap((times) => {
      const upToNow = countAtMost(times, now);
      return [times[upToNow - 1], times[upToNow]].filter((at) => at < end);
    });
    for (let at = start; visible.servers && at < end; at++) {
      if (positionOf(timeline, at) === match.points[at]) events.push(at);
    }
    return Math.min(...events.map((at) => Math.abs(at - now) + (at < start ? roundCount : 0)));
  };
  const nearest = serverTimelines.map((timeline, server) => [distance(timeline), server]).sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  return nearest.slice(0, MOST_ROWS).map(([, server]) => server).sort((a, b) => a - b);
}

function drawTimeline(drawing, serverTimelines, visible) {
  const { left, cell, columns, start } = viewport();
  const end = Math.min(start + columns, visible.future ? roundCount : now + 1);
  const servers = serversToDraw(serverTimelines, visible, start, end);
  const [top, height] = [22, servers.length > 5 ? 28 : 36];
  const bottom = top + servers.length * height;
  const x = (index) => left + (index - start) * cell;
  const withTooltip = (node, point) => (node.append(svgElement("title", {}, nameOf(point))), node);
  const [under, over] = [[], []];

  servers.forEach((server, place) => {
    const timeline = serverTimelines[server];
    const y = bottom - (place + 1) * height;
    const middle = y + height / 2;
    // Levels count from 1 and servers from 0, so a row that shows both needs both names.
    const names = [visible.levels && `level ${server + 1}`, (visible.servers || !visible.levels) && `server ${server}`];
    names.filter(Boolean).forEach((name, at, all) => {
      over.push(text(left - 8, middle + 12 * at - 6 * (all.length - 1), name, "axis", "end"));
    });
    if (visible.levels) {
      const inside = timeline.opens.slice(countAtMost(timeline.opens, start), countAtMost(timeline.opens, end - 1));
      [start, ...inside].forEach((from, at) => {
        under.push(svgElement("rect", { class: "interval", x: x(from), y, width: x(inside[at] ?? end) - x(from), height }));
      });
    } else under.push(svgElement("line", { class: "rule", x1: left, x2: x(end), y1: y + height, y2: y + height }));
    if (!visible.servers) return;
    let placed = false;
    for (let at = start; at < end; at++) {
      const point = positionOf(timeline, at);
      const moved = timeline.moves[countAtMost(timeline.moves, at) - 1] === at;
      if (point === null) continue;
      if (!placed) {
        over.push(svgElement("line", { class: "stay", x1: x(at + 0.5), x2: x(end), y1: middle, y2: middle }));
      }
      if (moved || !placed) {
        // A server that was already there when the viewport begins is drawn hollow.
        const box = { class: moved ? "server" : "stay", x: x(at) + 3, y: middle - 10, width: cell - 6, height: 20, rx: 10 };
        over.push(svgElement("rect", box), withTooltip(text(x(at + 0.5), middle, shortName(point), moved ? "position" : ""), point));
      }
      placed = true;
    }
  });

  over.push(text(left - 8, bottom + 16, "request", "axis", "end"), text(left - 8, 9, "round", "axis", "end"));
  for (let at = start; at < end; at++) {
    over.push(withTooltip(text(x(at + 0.5), bottom + 16, shortName(match.points[at]), "request"), match.points[at]));
    if ((match.first + at) % 5 === 0 || at === 0) over.push(text(x(at + 0.5), 9, match.first + at, "axis"));
  }
  under.push(svgElement("rect", { class: "now", x: x(now), width: cell, y: top - 2, height: bottom + 32 - top }));
  drawing.setAttribute("height", bottom + 32);
  drawing.replaceChildren(...under, ...over);
}

function drawTimelines(visible) {
  drawTimeline(byId("drawing"), timelines, visible);
  byId("interval-key").hidden = !visible.levels;
  byId("left-out").textContent = k > MOST_ROWS ? ` · the ${MOST_ROWS} of ${k} servers that act nearest to this round` : "";
  byId("best").hidden = !(visible.future && match.best);
  byId("best-drawing").replaceChildren();
  if (byId("best").hidden) return;
  byId("best-title").textContent = `With hindsight: ${match.best.name}`;
  drawTimeline(byId("best-drawing"), bestTimelines, { servers: true, future: true });
}

function tickStep(span) {
  const power = 10 ** Math.floor(Math.log10(span / 4));
  return [1, 2, 5, 10].map((size) => size * power).find((step) => span / step <= 4);
}

// A seat's curves end at this round, or they would reveal the length of the match.
const lastOnCurve = (visible) => (visible.future ? roundCount - 1 : now);

function drawCurves(visible) {
  const curves = CURVES.filter((curve) => visible[curve.needs] && Number.isFinite(curve.values[roundCount - 1]));
  byId("over-time").hidden = !curves.length;
  const [right, top, bottom, last] = [byId("curves").clientWidth - 12, 10, 166, lastOnCurve(visible)];
  const highest = Math.max(...curves.map((curve) => curve.values[last]), Number.MIN_VALUE * 1e20);
  const step = tickStep(highest);
  const x = (at) => CURVE_LEFT + (at / Math.max(last, 1)) * (right - CURVE_LEFT);
  const y = (cost) => bottom - (cost / (Math.ceil(highest / step) * step)) * (bottom - top);
  const parts = [svgElement("rect", { class: "now", x: x(now) - 2, width: 4, y: top, height: bottom - top })];
  for (let count = 0; curves.length && count <= Math.ceil(highest / step); count++) {
    const [tick, height] = [count * step, y(count * step)];
    parts.push(svgElement("line", { class: "rule", x1: CURVE_LEFT, x2: right, y1: height, y2: height }));
    parts.push(text(CURVE_LEFT - 6, height, tick < 1e7 ? +tick.toPrecision(6) : tick.toExponential(1), "axis", "end"));
  }
  parts.push(text(CURVE_LEFT, bottom + 14, `round ${match.first}`, "axis", "start"));
  parts.push(text(right, bottom + 14, match.first + last, "axis", "end"));
  const samples = Math.min(last, 400);
  const sampled = Array.from({ length: samples + 1 }, (_, n) => Math.round((n / Math.max(samples, 1)) * last));
  byId("legend").replaceChildren();
  for (const { name, cssClass, values } of curves) {
    parts.push(svgElement("polyline", { class: `curve ${cssClass}`, points: sampled.map((at) => `${x(at)},${y(values[at])}`).join(" ") }));
    const key = Object.assign(document.createElement("span"), { className: `key ${cssClass}` });
    byId("legend").append(key, ` ${name} ${+values[now].toPrecision(12)} \u00a0 `);
  }
  byId("curves").replaceChildren(...(curves.length ? parts : []));
}

function fillTable(table, header, body) {
  table.replaceChildren();
  const head = table.createTHead().insertRow();
  for (const title of header) head.appendChild(document.createElement("th")).textContent = title;
  const lines = table.createTBody();
  for (const cells of body) {
    const line = lines.insertRow();
    for (const cell of cells) line.insertCell().textContent = cell;
  }
}

// The cost table has a row for each server. With too many servers, those of equal weight share
// a row, and the last row takes all that remain.
const groups = [];
timelines.forEach((_, server) => {
  const joinsLastGroup = k > MOST_ROWS && (match.units[server] === match.units[server - 1] || groups.length === MOST_ROWS);
  if (joinsLastGroup) groups.at(-1).push(server);
  else groups.push([server]);
});

function showCosts(visible) {
  const span = (values) => [...new Set([values[0], values.at(-1)])].join("–");
  const costs = (kind, before) => {
    const costOf = (server) => BigInt(before[server] + countAtMost(timelines[server][kind], now)) * BigInt(match.units[server]);
    const parts = groups.map((group) => group.reduce((sum, server) => sum + costOf(server), 0n));
    return [...parts, parts.reduce((sum, part) => sum + part)].map(unitsToText);
  };
  const groupName = (group) => span(group) + (visible.levels ? ` (level ${span(group.map((server) => server + 1))})` : "");
  const columns = {
    server: [...groups.map(groupName), "total"],
    weight: [...groups.map((group) => span([group[0], group.at(-1)].map((s) => unitsToText(match.units[s])))), ""],
  };
  if (visible.servers) {
    const place = ([server, other]) => {
      const point = positionOf(timelines[server], now);
      return other !== undefined ? "…" : point === null ? "off" : shortName(point);
    };
    columns["stands on"] = [...groups.map(place), ""];
    columns.cost = costs("moves", match.before.moves);
  }
  if (visible.levels) columns["pattern cost"] = costs("opens", match.before.intervals);
  const heaviestFirst = [...[...groups.keys()].reverse(), groups.length];
  const body = heaviestFirst.map((place) => Object.values(columns).map((column) => column[place]));
  fillTable(byId("costs"), Object.keys(columns), visible.servers || visible.levels ? body : body.slice(0, -1));
}

function showLabels(visible) {
  byId("feasible").hidden = !hasLevels;
  if (!visible.levels) {
    fillTable(byId("labels"), [], [["This seat is not told the levels."]]);
    return;
  }
  // Each round has two label tables: one for seats that see the servers, and one for the rest.
  const labelTable = match.chains[match.labels[now][visible.servers ? 0 : 1]];
  const body = labelTable.map(([labels], place) => [
    k - place,
    labels === null ? "any point" : labels.map(nameOf).join(", "),
    labelTable.slice(0, place).map(([, label]) => (label === null ? "unused" : nameOf(label))).join(", "),
  ]);
  fillTable(byId("labels"), ["level", "feasible labels", "given the labels above"], body);
}

function showCaptions(visible) {
  const seats = Object.entries(match.agents).filter(([seat]) => visible.future || seat === view);
  const names = seats.map(([seat, name]) => `${SEAT_NAMES[seat]} ${name}`).join(" → ");
  byId("title").textContent = `${names} · ${match.universe} points`;
  const known = ["the requests", visible.levels && "the levels", visible.servers && "the servers"].filter(Boolean);
  byId("knows").textContent = visible.future
    ? "The referee's record holds everything, including later rounds."
    : `This seat knows ${known.join(", ")} up to this round, and nothing else.`;
  byId("round").textContent = `round ${match.first + now}` + (visible.future ? ` of ${match.total}` : "");
  byId("ending").textContent = visible.future ? `The whole match: ${match.ending}` : "";
}
