// The intact and the attacked network side by side. Names reach the page only as text.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("explorer-data").textContent);
const { names, positions, edges, film } = data;

const COLOURS = { cut: "#d55e00", added: "#0072b2", hardened: "#009e73", link: "#a9b0b8", ink: "#1c2127", shade: "#fbd5b0" };
const RAMP = [[33, 72, 160], [225, 225, 225], [178, 24, 43]];
const SHADES = 33;
const LOST_LEVEL = 65535;
const MOST_LABELS = 60;
const MOST_MATCHES = 12;
const ROUND_DOTS = 3000; // With more nodes in view, squares are drawn, which is much quicker.
const INK = 300; // The links fade if their total length exceeds this many widths of the network.
const LINES_AT_ONCE = 500;
const MARGIN = 24;
const REACH = 8;
const ZOOM_STEP = 1.6;
const MOST_ZOOM = 2000;
const FRAME_MS = 130;
const REST_MS = 120;

// ---- The runs

const keyOf = ([i, j]) => Math.min(i, j) * names.length + Math.max(i, j);
const keysOf = (pairs) => new Set(pairs.map(keyOf));

function still(label, cut, lost, isDrawn) {
  return { label, cuts: [cut], cut_at: [0], lost, is_drawn: isDrawn };
}

const reels = film ? film.reels : [still("no attack", [], [], false), still("attacked", data.cut, data.lost, true)];
const added = keysOf(data.added);
const changing = keysOf([...data.added, ...data.cut, ...reels.flatMap((reel) => reel.cuts.flat())]);
const lastingEdges = edges.filter((edge) => !changing.has(keyOf(edge)));
const changingEdges = edges.filter((edge) => changing.has(keyOf(edge)));
const state = { reel: Math.max(1, reels.findIndex((reel) => reel.is_drawn)), frame: 0, chosen: -1, hovered: null, timer: 0 };
const sides = () => [reels[0], reels[state.reel]];

function cutOf(reel) {
  const lost = new Set(reel.lost);
  const ofLost = lost.size ? edges.filter(([i, j]) => lost.has(i) || lost.has(j)) : [];
  return [...reel.cuts[reel.cut_at[state.frame]], ...ofLost];
}

function valueOf(reel, node) {
  reel.bytes ??= atob(reel.levels);
  const at = 2 * (state.frame * names.length + node);
  const level = reel.bytes.charCodeAt(at) + 256 * reel.bytes.charCodeAt(at + 1);
  const [low, high] = reel.ranges[state.frame];
  return level === LOST_LEVEL ? NaN : low + ((high - low) * level) / (LOST_LEVEL - 1);
}

// The value that the intact network ends on, and the distance from it that gets the full colour.
function colourScale() {
  const [low, high] = reels[0].ranges.at(-1);
  const middle = (low + high) / 2;
  const frame = byId("stretch").checked ? state.frame : 0;
  const reach = Math.max(...sides().flatMap((reel) => reel.ranges[frame]).map((x) => Math.abs(x - middle)));
  return { middle, reach: reach || 1 };
}

const palette = Array.from({ length: SHADES }, (_, shade) => {
  const share = (2 * shade) / (SHADES - 1) - 1;
  const end = RAMP[share < 0 ? 0 : 2];
  return `rgb(${RAMP[1].map((grey, k) => Math.round(grey + Math.sqrt(Math.abs(share)) * (end[k] - grey)))})`;
});

// ---- The view, which both panes share

const panes = [byId("intact"), byId("attacked")];
const extent = [0, 1].map((axis) => positions.reduce((most, place) => Math.max(most, place[axis]), 1e-3));
const view = { x: 0, y: 0, zoom: 1, width: 0, height: 0, fitted: 1 };
const scale = () => view.fitted * view.zoom;
const screenX = (x) => view.width / 2 + (x - view.x) * scale();
const screenY = (y) => view.height / 2 - (y - view.y) * scale();
const onScreen = (node) => [screenX(positions[node][0]), screenY(positions[node][1])];
const isInView = ([x, y]) => x > -MARGIN && y > -MARGIN && x < view.width + MARGIN && y < view.height + MARGIN;

function showAll() {
  Object.assign(view, { x: extent[0] / 2, y: extent[1] / 2, zoom: 1 });
  moved();
}

function pan(right, down) {
  view.x -= right / scale();
  view.y += down / scale();
  moved();
}

function zoom(factor, x = view.width / 2, y = view.height / 2) {
  pan(view.width / 2 - x, view.height / 2 - y);
  view.zoom = Math.min(MOST_ZOOM, Math.max(0.5, view.zoom * factor));
  pan(x - view.width / 2, y - view.height / 2);
}

function resize() {
  view.width = panes[0].clientWidth;
  view.height = panes[0].clientHeight;
  view.fitted = Math.min((view.width - 2 * MARGIN) / extent[0], (view.height - 2 * MARGIN) / extent[1]);
  for (const canvas of [...panes, backdrop.canvas]) {
    canvas.width = Math.max(1, view.width * devicePixelRatio);
    canvas.height = Math.max(1, view.height * devicePixelRatio);
  }
  drawBackdrop();
  draw();
}

// ---- Drawing

// The links that no run changes. While the view moves, their picture is only shifted and scaled.
const backdrop = { canvas: document.createElement("canvas"), view: null, timer: 0 };
const totalLength = edges.reduce((sum, [i, j]) => sum + Math.hypot(...positions[i].map((x, axis) => x - positions[j][axis])), 0);
let isDue = false;

function moved() {
  clearTimeout(backdrop.timer);
  if (edges.length < ROUND_DOTS) drawBackdrop();
  else backdrop.timer = setTimeout(() => { drawBackdrop(); draw(); }, REST_MS);
  if (!isDue) requestAnimationFrame(() => { isDue = false; draw(); });
  isDue = true;
}

function cleared(canvas) {
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, view.width, view.height);
  return pen;
}

function drawLines(pen, pairs, colour, width, dashes = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  for (let first = 0; first < pairs.length; first += LINES_AT_ONCE) {
    pen.beginPath();
    for (const [i, j] of pairs.slice(first, first + LINES_AT_ONCE)) {
      pen.moveTo(...onScreen(i));
      pen.lineTo(...onScreen(j));
    }
    pen.stroke();
  }
  pen.setLineDash([]);
}

function drawBackdrop() {
  const pen = cleared(backdrop.canvas);
  pen.globalAlpha = Math.max(0.03, Math.min(1, (INK * Math.sqrt(view.zoom)) / totalLength));
  drawLines(pen, lastingEdges, COLOURS.link, edges.length > ROUND_DOTS * view.zoom ? 0.5 : 1);
  pen.globalAlpha = 1;
  pen.fillStyle = COLOURS.link;
  for (const [[x0, y0], [x1, y1]] of data.arrows.map((arrow) => arrow.map(onScreen))) {
    const length = Math.hypot(x1 - x0, y1 - y0);
    if (length < 3 * REACH) continue;
    const [x, y, dx, dy] = [(x0 + x1) / 2, (y0 + y1) / 2, (x1 - x0) / length, (y1 - y0) / length];
    pen.fill(new Path2D(`M${x - 4 * dy} ${y + 4 * dx} l${8 * dy} ${-8 * dx} L${x + 10 * dx} ${y + 10 * dy}z`));
  }
  backdrop.view = { ...view };
}

function drawDots(pen, nodes, radius, colour, hasRim = false) {
  Object.assign(pen, { fillStyle: colour, strokeStyle: "#59626c", lineWidth: 0.6 });
  for (const [x, y] of nodes.map(onScreen)) {
    if (radius < 2) {
      pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      continue;
    }
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
    if (hasRim) pen.stroke();
  }
}

function drawRings(pen, places, radius, colour) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: 2 });
  for (const [x, y] of places) {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.stroke();
  }
}

function drawMarked(pen, pairs, colour, dashes) {
  drawLines(pen, pairs, colour, 3, dashes);
  const short = pairs.map((pair) => pair.map(onScreen)).filter(([a, b]) => Math.hypot(a[0] - b[0], a[1] - b[1]) < REACH);
  drawRings(pen, short.map(([place]) => place), REACH, colour);
}

function drawNodes(pen, reel, seen, radius) {
  if (!film) return drawDots(pen, seen, radius, "#55606b");
  const { middle, reach } = colourScale();
  const byShade = palette.map(() => []);
  for (const node of seen) {
    const share = Math.max(-1, Math.min(1, (valueOf(reel, node) - middle) / reach));
    byShade[Math.round(((share + 1) / 2) * (SHADES - 1))]?.push(node);
  }
  byShade.forEach((nodes, shade) => drawDots(pen, nodes, radius, palette[shade], radius > 3));
}

// Draw each name above its node, unless an earlier name is in the way.
function drawLabels(pen, nodes, radius) {
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", fillStyle: COLOURS.ink, strokeStyle: "white", lineWidth: 3 });
  const taken = [];
  for (const node of nodes) {
    const [x, y] = onScreen(node);
    const name = names[node].length > 28 ? `${names[node].slice(0, 27)}…` : names[node];
    const half = pen.measureText(name).width / 2;
    if (taken.some((box) => Math.abs(box.y - y) < 12 && Math.abs(box.x - x) < box.half + half)) continue;
    taken.push({ x, y, half });
    pen.strokeText(name, x, y - radius - 4);
    pen.fillText(name, x, y - radius - 4);
  }
}

function drawPane(canvas, reel, seen) {
  const pen = cleared(canvas);
  const radius = seen.length > ROUND_DOTS ? 1.2 : Math.max(2, Math.min(7, view.width / 9 / Math.sqrt(seen.length + 1)));
  const cut = cutOf(reel);
  const gone = keysOf(cut);
  if (reel.is_drawn) drawDots(pen, data.region, 1.5 * radius + 3, COLOURS.shade);
  const then = backdrop.view;
  const [width, height] = [view.width, view.height].map((side) => (side * view.zoom) / then.zoom);
  pen.drawImage(backdrop.canvas, screenX(then.x) - width / 2, screenY(then.y) - height / 2, width, height);
  drawLines(pen, changingEdges.filter((edge) => !gone.has(keyOf(edge)) && !added.has(keyOf(edge))), COLOURS.link, 1);
  drawNodes(pen, reel, seen, radius);
  if (reel.is_drawn) {
    drawMarked(pen, data.added, COLOURS.added);
    drawMarked(pen, data.hardened, COLOURS.hardened);
    drawRings(pen, data.hardened_nodes.map(onScreen), radius + 3, COLOURS.hardened);
  }
  drawMarked(pen, cut, COLOURS.cut, [5, 3]);
  drawRings(pen, reel.lost.map(onScreen), radius + 3, COLOURS.cut);
  drawRings(pen, [...data.leaders, ...data.terminals].map(onScreen), radius + 3, "#59626c");
  const pointed = [state.chosen, state.hovered?.node].filter((node) => node >= 0);
  drawRings(pen, pointed.map(onScreen), radius + 5, COLOURS.ink);
  if (state.hovered?.edge >= 0) drawLines(pen, [edges[state.hovered.edge]], COLOURS.ink, 2);
  drawLabels(pen, [...pointed, ...(seen.length <= MOST_LABELS ? [...cut.flat(), ...seen] : [])], radius);
}

function figure(value, digits) {
  const notation = value && Math.abs(value) < 1e-4 ? "scientific" : "standard";
  return (value || 0).toLocaleString("en", { maximumSignificantDigits: digits, notation });
}

function draw() {
  const seen = [...names.keys()].filter((node) => isInView(onScreen(node)));
  sides().forEach((reel, side) => {
    drawPane(panes[side], reel, seen);
    const [low, high] = film ? reel.ranges[state.frame] : [];
    byId(`${panes[side].id}-title`).textContent = film ? `${reel.label}: spread ${figure(high - low, 3)}` : reel.label;
  });
  if (state.chosen >= 0) byId("found").textContent = aboutNode(state.chosen).join("; ");
  if (!film) return;
  const { middle, reach } = colourScale();
  byId("clock").textContent = `${film.is_continuous ? "time" : "step"} ${figure(film.times[state.frame], film.is_continuous ? 3 : 15)}`;
  const unit = 10 ** (Math.floor(Math.log10(reach)) - 2);
  byId("lowest").textContent = figure(unit * Math.round((middle - reach) / unit), 14);
  byId("highest").textContent = figure(unit * Math.round((middle + reach) / unit), 14);
}

// ---- Reading a node or a link

// Enough digits to show the spread to three, however large the value itself is.
const digitsFor = (value, spread) => Math.min(15, 3 + Math.max(0, Math.round(Math.log10(Math.abs(value) / spread)) || 0));

function aboutDamage(ratio) {
  if (ratio === undefined || ratio === null) return [];
  if (ratio === 0) return ["its loss splits the network"];
  const factor = figure(ratio, digitsFor(ratio, Math.abs(ratio - 1) || 1));
  return [`its loss alone: ${data.symbol} × ${data.has_exact_damages ? "" : "about "}${factor}`];
}

function aboutNode(node) {
  const values = (film ? sides() : []).map((reel) => {
    const value = valueOf(reel, node);
    const [low, high] = reel.ranges[state.frame];
    return `${reel.label}: ${Number.isNaN(value) ? "lost" : figure(value, digitsFor(value, high - low || 1))}`;
  });
  return [names[node], ...values, ...aboutDamage(data.on_nodes ? data.damages[node] : null)];
}

function aboutEdge(edge) {
  const key = keyOf(edges[edge]);
  const kinds = { added: data.added, hardened: data.hardened, cut: cutOf(reels[state.reel]) };
  const marks = Object.keys(kinds).filter((kind) => keysOf(kinds[kind]).has(key));
  return [edges[edge].map((node) => names[node]).join(" – "), ...marks, ...aboutDamage(data.on_nodes ? null : data.damages[edge])];
}

// The index of the least distance, or -1 if none is in reach.
function nearest(distances) {
  const best = distances.reduce((least, distance, k) => (distance < distances[least] ? k : least), 0);
  return distances[best] <= REACH ? best : -1;
}

function thingAt(x, y) {
  const places = positions.map((_, node) => onScreen(node));
  const node = nearest(places.map((place) => Math.hypot(place[0] - x, place[1] - y)));
  if (node >= 0) return { node };
  const edge = nearest(edges.map(([i, j]) => {
    const [[x0, y0], [x1, y1]] = [places[i], places[j]];
    const along = ((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 || 1);
    const share = Math.max(0, Math.min(1, along));
    return Math.hypot(x0 + share * (x1 - x0) - x, y0 + share * (y1 - y0) - y);
  }));
  return edge >= 0 ? { edge } : null;
}

function hover(thing, event) {
  const tip = byId("tip");
  const hasChanged = thing?.node !== state.hovered?.node || thing?.edge !== state.hovered?.edge;
  state.hovered = thing;
  tip.hidden = !thing;
  if (thing) {
    tip.textContent = ("node" in thing ? aboutNode(thing.node) : aboutEdge(thing.edge)).join("\n");
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, document.documentElement.clientWidth - tip.offsetWidth - 4))}px`;
    tip.style.top = `${event.clientY + 16}px`;
  }
  if (hasChanged) draw();
}

// ---- The controls

const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const foldedNames = names.map(folded);

function search(text) {
  const wanted = folded(text.trim());
  const rank = (node) => (names[node] === text ? -1 : foldedNames[node].length);
  const matches = wanted ? [...names.keys()].filter((node) => foldedNames[node].includes(wanted)) : [];
  matches.sort((one, other) => rank(one) - rank(other));
  byId("matches").replaceChildren(...matches.slice(0, MOST_MATCHES).map((node) => new Option(names[node], names[node])));
  state.chosen = matches[0] ?? -1;
  byId("found").textContent = wanted && !matches.length ? "No node that is drawn has such a name." : "";
  if (matches.length) {
    [view.x, view.y] = positions[state.chosen];
    view.zoom = Math.max(view.zoom, Math.sqrt(names.length / MOST_LABELS));
    moved();
  }
  draw();
}

function showFrame(frame) {
  byId("time").value = state.frame = frame;
  draw();
}

function setPlaying(isOn) {
  const last = film.times.length - 1;
  clearInterval(state.timer);
  byId("play").textContent = isOn ? "Pause" : "Play";
  if (isOn && state.frame === last) showFrame(0);
  state.timer = isOn && setInterval(() => (state.frame < last ? showFrame(state.frame + 1) : setPlaying(false)), FRAME_MS);
}

function listenTo(canvas) {
  const pointers = new Map();
  const placeOf = (event) => {
    const box = canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  canvas.onpointerdown = (event) => {
    if (event.isTrusted) canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeOf(event));
    hover(thingAt(...placeOf(event)), event);
  };
  canvas.onpointermove = (event) => {
    const [x, y] = placeOf(event);
    const before = pointers.get(event.pointerId);
    hover(before ? null : thingAt(x, y), event);
    if (!before) return;
    pointers.set(event.pointerId, [x, y]);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const gap = ([x0, y0]) => Math.hypot(x0 - other[0], y0 - other[1]) || 1;
    if (other) zoom(gap([x, y]) / gap(before), ...other);
    else pan(x - before[0], y - before[1]);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointerleave = (event) => event.pointerType === "touch" || hover(null);
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    if (step) pan(...step.map((sign) => sign * 2 * MARGIN));
    return !step;
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(ZOOM_STEP ** Math.max(-1, Math.min(1, -event.deltaY / (event.deltaMode ? 6 : 200))), ...placeOf(event));
  }, { passive: false });
}

function start() {
  byId("explorer").hidden = false;
  byId("reel").append(...reels.map((reel, place) => new Option(reel.label, place, false, place === state.reel)).slice(1));
  byId("choice").hidden = reels.length < 3;
  byId("player").hidden = byId("key").hidden = !film;
  byId("time").max = film ? film.times.length - 1 : 0;
  byId("ramp").style.background = `linear-gradient(to right, ${palette})`;
  byId("reel").onchange = (event) => { state.reel = Number(event.target.value); draw(); };
  byId("search").oninput = (event) => search(event.target.value);
  byId("time").oninput = (event) => { setPlaying(false); showFrame(Number(event.target.value)); };
  byId("play").onclick = () => setPlaying(!state.timer);
  byId("stretch").onchange = draw;
  byId("closer").onclick = () => zoom(ZOOM_STEP);
  byId("farther").onclick = () => zoom(1 / ZOOM_STEP);
  byId("fit").onclick = showAll;
  addEventListener("scroll", () => hover(null));
  addEventListener("resize", resize);
  for (const canvas of panes) {
    canvas.style.aspectRatio = Math.max(0.85, Math.min(1.5, extent[0] / extent[1]));
    listenTo(canvas);
  }
  [view.x, view.y] = extent.map((side) => side / 2);
  resize();
}

start();
