// Places the boxes of the wiring, in time about linear in the number of wires.
//
// A module goes one layer below the lowest that needs it; the wire that closes a cycle is not
// counted. Within a layer, boxes are sorted to stand near their neighbours. A layer that is too wide
// wraps like text, and a picture that is too tall is cut into columns, so that the whole keeps the
// shape of a screen whether the program is one long chain or one wide fan.
"use strict";

const BOX = { height: 30, letter: 7.9, padding: 22, gap: 18, rowStep: 46, layerStep: 84, longest: 40 };

function boxLabel(name) {
  const letters = [...name];
  return letters.length > BOX.longest ? `…${letters.slice(1 - BOX.longest).join("")}` : name;
}

// Takes the modules to draw, each with `needs` and `users`. Gives a map from each to its box.
function layOut(modules) {
  const drawn = new Set(modules);
  const layers = layersOf(inWiringOrder(modules, drawn), drawn);
  sortLayers(layers);
  const widthOf = (module) => [...boxLabel(module.name)].length * BOX.letter + BOX.padding;
  const boxes = new Map(modules.map((module) => [module, { x: 0, y: 0, width: widthOf(module) }]));
  const length = [...boxes.values()].reduce((sum, box) => sum + box.width + BOX.gap, 0);
  const widest = Math.max(1000, 1.1 * Math.sqrt(length * BOX.layerStep));
  placeRows(layers.flatMap((layer) => wrapped(layer.map((module) => boxes.get(module)), widest)));
  return boxes;
}

// Each module comes before those that it needs, but for cycles. The search keeps its own stack.
function inWiringOrder(modules, drawn) {
  const finished = [];
  const seen = new Set();
  const starts = [...modules].sort((a, b) => b.isMain - a.isMain || a.users.length - b.users.length);
  for (const start of starts) {
    if (seen.has(start)) continue;
    seen.add(start);
    const path = [{ module: start, next: 0 }];
    while (path.length > 0) {
      const step = path.at(-1);
      const needed = step.module.needs[step.next++];
      if (needed === undefined) {
        finished.push(path.pop().module);
      } else if (drawn.has(needed) && !seen.has(needed)) {
        seen.add(needed);
        path.push({ module: needed, next: 0 });
      }
    }
  }
  return finished.reverse();
}

// Modules with no wire at all get a last layer of their own.
function layersOf(ordered, drawn) {
  const depths = new Map();
  const layers = [];
  const loose = [];
  for (const module of ordered) {
    const depth = module.users.reduce((most, user) => Math.max(most, (depths.get(user) ?? -1) + 1), 0);
    depths.set(module, depth);
    const isWired = [...module.needs, ...module.users].some((other) => drawn.has(other));
    (isWired ? (layers[depth] ??= []) : loose).push(module);
  }
  const byName = (a, b) => a.name.localeCompare(b.name, "en", { numeric: true });
  return [...layers, loose].filter((layer) => layer?.length > 0).map((layer) => layer.sort(byName));
}

// Sweeps down and up, moving each module to the mean position of its neighbours.
function sortLayers(layers) {
  const positions = new Map();
  const note = (layer) => layer.forEach((module, at) => positions.set(module, (at + 0.5) / layer.length));
  layers.forEach(note);
  for (const side of ["users", "needs", "users"]) {
    for (const layer of side === "users" ? layers : [...layers].reverse()) {
      const mean = (module) => {
        const known = module[side].filter((other) => positions.has(other));
        const sum = known.reduce((total, other) => total + positions.get(other), 0);
        return known.length > 0 ? sum / known.length : positions.get(module);
      };
      const means = new Map(layer.map((module) => [module, mean(module)]));
      note(layer.sort((a, b) => means.get(a) - means.get(b)));
    }
  }
}

// Deals a layer out over as many rows as it needs, which keeps its order from left to right.
function wrapped(boxes, widest) {
  const lengthOf = (row) => row.reduce((sum, box) => sum + box.width + BOX.gap, 0);
  const rows = Array.from({ length: Math.ceil(lengthOf(boxes) / widest) }, () => []);
  boxes.forEach((box, at) => rows[at % rows.length].push(box));
  const stepAfter = (at) => (at === rows.length - 1 ? BOX.layerStep : BOX.rowStep);
  return rows.map((row, at) => ({ boxes: row, width: lengthOf(row), step: stepAfter(at) }));
}

function placeRows(rows) {
  const width = rows.reduce((most, row) => Math.max(most, row.width), 1) + BOX.layerStep;
  const height = rows.reduce((sum, row) => sum + row.step, 0);
  const columns = height < 1500 ? 1 : Math.max(1, Math.round(Math.sqrt((1.3 * height) / width)));
  let [column, y] = [0, 0];
  for (const row of rows) {
    if (y >= height / columns) [column, y] = [column + 1, 0];
    let x = column * width - row.width / 2;
    for (const box of row.boxes) {
      Object.assign(box, { x: x + box.width / 2, y, column });
      x += box.width + BOX.gap;
    }
    y += row.step;
  }
}

// Where a wire crosses each row between its ends: straight on, or else beside the box in its way.
// A wire that ran under a box would seem to end in it.
function crossings(from, to, boxes) {
  const [top, bottom] = [Math.min(from.y, to.y), Math.max(from.y, to.y)];
  const between = boxes.filter((box) => box.column === from.column && top < box.y && box.y < bottom);
  const heights = [...new Set(between.map((box) => box.y))].sort((a, b) => (a - b) * (to.y - from.y));
  let last = from;
  return heights.map((y) => {
    const x = last.x + ((to.x - last.x) * (y - last.y)) / (to.y - last.y);
    const clearance = (box) => (box.width + BOX.gap) / 2;
    const blocker = between.find((box) => box.y === y && Math.abs(box.x - x) < clearance(box));
    last = { x: blocker ? blocker.x + (x < blocker.x ? -1 : 1) * clearance(blocker) : x, y };
    return last;
  });
}

// An SVG path with an arrowhead, from the side of one box to the side of the other that faces it.
function wirePath(from, to, stops) {
  const down = to.y > from.y ? 1 : -1;
  const half = (down * BOX.height) / 2;
  // A wire that leads back up is set aside, so that it does not hide the one that came down.
  const aside = down < 0 ? 10 : 0;
  const leaning = (box, other) => box.x + aside + Math.max(-0.3, Math.min(0.3, (other.x - box.x) / 500)) * box.width;
  let [x, y] = [Math.round(leaning(from, stops[0] ?? to)), from.y + half];
  let path = `M${x} ${y}`;
  for (const stop of [...stops, { x: leaning(to, stops.at(-1) ?? from), y: to.y }]) {
    const [nextX, nextY] = [Math.round(stop.x), stop.y - half];
    const bend = down * Math.min(60, Math.abs(nextY - y) / 2 + 6);
    path += `C${x} ${y + bend} ${nextX} ${nextY - bend} ${nextX} ${nextY}`;
    if (stops.includes(stop)) path += `v${2 * half}`;
    [x, y] = [nextX, stop.y + half];
  }
  return `${path}m-4 ${-7 * down}l4 ${7 * down}l4 ${-7 * down}`;
}
