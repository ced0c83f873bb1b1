// Draws the board after the current round: the points in a ring, the servers on them, and the request.
const [MOST_POINTS, MOST_SERVERS] = [12, 6];
const hasBoard = Number(match.universe) <= MOST_POINTS && k <= MOST_SERVERS;
const pointCount = hasBoard ? Number(match.universe) : 0;
const isCrowded = pointCount > 5;
const POINT_RADIUS = pointCount <= 4 ? 42 : pointCount <= 6 ? 36 : pointCount <= 9 ? 30 : 25;
const RING_RADIUS = pointCount === 1 ? 0 : pointCount <= 4 ? 88 : pointCount <= 6 ? 100 : 114;

// The ring is turned so that it has a point at the top, or a level edge if the number is even.
const centres = Array.from({ length: pointCount }, (_, point) => {
  const angle = ((2 * point - (pointCount % 2 ? 0 : 1)) * Math.PI) / pointCount;
  return { x: RING_RADIUS * Math.sin(angle), y: -RING_RADIUS * Math.cos(angle) };
});
const firstRequests = centres.map((_, point) => requests.indexOf(String(point)));

// Radii follow the logarithm of the weight, so that weights of 1, 10 and 100 can all be seen.
const logWeights = match.units.map((units) => Math.log10(`0.${units}`) + units.length);
function serverRadius(server) {
  const range = logWeights.at(-1) - logWeights[0];
  const share = range ? (logWeights[server] - logWeights[0]) / Math.max(range, 0.7) : 0.5;
  return POINT_RADIUS * (0.36 + 0.38 * share);
}

// The pieces to draw, heaviest first. A piece is a server or a feasible label, and may have no point.
function piecesOf(visible) {
  if (visible.servers) {
    return timelines.map((timeline, server) => ({ server, point: positionOf(timeline, latest(visible, "servers")), style: "piece" })).reverse();
  }
  if (!visible.levels) return [];
  return labelTable(latest(visible, "levels"), visible).flatMap(([labels, chosen], place) =>
    (labels ?? [null]).map((point) => ({ server: k - 1 - place, point, style: point === chosen ? "feasible assumed" : "feasible" })),
  );
}

// Pieces that share a place stand side by side, and shrink if they need more than `width`.
function drawPieces(pieces, centre, width) {
  const needed = pieces.reduce((sum, { server }) => sum + 2 * serverRadius(server), 0);
  const scale = Math.min(1, width / needed);
  let left = centre.x - (scale * needed) / 2;
  return pieces.map(({ server, point, style }) => {
    const [r, weight] = [scale * serverRadius(server), weightText(server)];
    const size = Math.min(r * 1.1, (r * 2.7) / weight.length, 18);
    const group = svgElement("g", { class: style, "data-server": server, "data-point": point ?? "" });
    group.append(svgElement("circle", { cx: left + r, cy: centre.y, r }));
    if (size >= 6) group.append(svgElement("text", { x: left + r, y: centre.y + size * 0.36, "font-size": size }, weight));
    left += 2 * r;
    return withTooltip(group, `server ${server}, weight ${weight}`);
  });
}

// An arrow bends towards the middle of the ring, so that it passes the points between its ends.
function drawArrow(from, to) {
  const pull = pointCount <= 4 ? 0.3 : 0.12;
  const bend = { x: (from.x + to.x) * pull, y: (from.y + to.y) * pull };
  const [start, end] = [from, to].map(({ x, y }) => {
    const share = (POINT_RADIUS + 6) / Math.hypot(bend.x - x, bend.y - y);
    return `${x + (bend.x - x) * share},${y + (bend.y - y) * share}`;
  });
  return svgElement("path", { class: "arrow", d: `M${start} Q${bend.x},${bend.y} ${end}`, "marker-end": "url(#arrowhead)" });
}

function drawPoint(centre, point, visible) {
  const isRequested = String(point) === match.points[now];
  // A trace's name for a point would tell a seat of a later request.
  const isNamed = visible.future || !match.keys.length || (firstRequests[point] >= 0 && firstRequests[point] < endOfRequests(visible));
  const name = isNamed ? shortName(point, isCrowded ? 5 : 12) : `#${point}`;
  const words = !match.keys.length && !isCrowded ? `point ${name}` : name;
  // On a small ring the names go above and below it. A crowded ring has room for them only outside.
  const outwards = 1 + (POINT_RADIUS + 8 + (Math.abs(centre.x) / RING_RADIUS) * 4 * words.length + 4) / RING_RADIUS;
  const [x, y] = isCrowded
    ? [centre.x * outwards, centre.y * outwards]
    : [centre.x, centre.y + (centre.y > 1 ? 1 : -1) * (POINT_RADIUS + 14)];
  const group = svgElement("g", { class: isRequested ? "point requested" : "point", "data-point": point });
  group.append(svgElement("circle", { cx: centre.x, cy: centre.y, r: POINT_RADIUS }), text(x, y, words));
  return isNamed ? withTooltip(group, nameOf(point)) : group;
}

function drawBoard(visible) {
  if (!hasBoard) return;
  const pieces = piecesOf(visible);
  const on = (point) => pieces.filter((piece) => piece.point === point);
  const parts = centres.map((centre, point) => drawPoint(centre, point, visible));
  const shown = latest(visible, visible.servers ? "servers" : "levels");
  byId("board-round").textContent = shown < now ? `The board is as it was ${shown < 0 ? "at the start" : `after round ${match.first + shown}`}.` : "";
  for (const [server, to] of (visible.servers && match.moves[shown]) || []) {
    const from = positionOf(timelines[server], shown - 1);
    if (from !== null) parts.push(drawArrow(centres[from], centres[to]));
  }
  centres.forEach((centre, point) => parts.push(...drawPieces(on(String(point)), centre, 2 * POINT_RADIUS - 6)));

  const top = centres[0].y - POINT_RADIUS - 26;
  let bottom = Math.max(...centres.map(({ y }) => y)) + POINT_RADIUS + 26;
  if (on(null).length) {
    const middle = bottom + POINT_RADIUS * 0.8;
    parts.push(text(-36, middle, visible.servers ? "not yet placed" : "on any point", "tray", "end"));
    parts.push(...drawPieces(on(null), { x: 40, y: middle }, 130));
    bottom = middle + POINT_RADIUS * 0.8;
  }
  const halfWidth = pointCount <= 4 ? 150 : match.keys.length ? 200 : 172;
  byId("board").setAttribute("viewBox", `${-halfWidth} ${top} ${2 * halfWidth} ${bottom - top}`);
  byId("pieces").replaceChildren(...parts);
}
