// The picture of the wiring: drawing, panning, zooming and choosing.
//
// All the wires are one path and the view is one transform, so a move costs the same at any size.
// The chosen module is in the address, so a link, a reload and the back button all keep it.
"use strict";

(() => {
  const byId = (id) => document.getElementById(id);
  const picture = byId("picture");
  const LEGIBLE = 0.75;
  const MOST_ZOOM = 3;
  // Among more boxes than this, wires run straight, and one is followed by choosing its module.
  const MOST_ROUTED = 120;

  const modules = MODULES.map((it) => ({ ...it, key: it.page.slice("modules/".length, -".html".length), users: [] }));
  for (const module of modules) {
    // A signature is laid out as if it needed the modules that take its place.
    module.replacements = module.replacements.map((at) => modules[at]);
    module.needs = [...new Set([...module.needs.map((at) => modules[at]), ...module.replacements])];
    module.needs.forEach((needed) => needed.users.push(module));
  }

  const view = { x: 0, y: 0, scale: 1, least: 0.01 };
  let boxes = new Map();
  let chosen = null;

  // What is drawn

  const providersOf = (module) => module.needs.filter((needed) => !module.replacements.includes(needed));

  function modulesToDraw() {
    if (chosen && byId("nearby").checked) return [...new Set([chosen, ...chosen.needs, ...chosen.users])];
    const drawn = new Set(modules.filter((module) => !module.isStandard || module === chosen));
    for (const module of drawn) {
      module.needs.filter((it) => it.kind === "effect" || byId("standard").checked).forEach((it) => drawn.add(it));
    }
    return [...drawn];
  }

  function shape(tag, attributes, text = "") {
    const made = document.createElementNS(picture.namespaceURI, tag);
    Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
    made.textContent = text;
    return made;
  }

  function wire(user, needed) {
    const [from, to] = [boxes.get(user), boxes.get(needed)];
    if (!from || !to) return "";
    const isRouted = boxes.size <= MOST_ROUTED && from.column === to.column;
    return wirePath(from, to, isRouted ? crossings(from, to, [...boxes.values()]) : []);
  }

  function draw() {
    boxes = layOut(modulesToDraw());
    const groups = document.createDocumentFragment();
    for (const [module, box] of boxes) {
      box.group = shape("g", { class: `box ${module.kind}`, transform: `translate(${box.x} ${box.y})`, "data-key": module.key });
      box.group.classList.toggle("main", module.isMain);
      box.group.classList.toggle("left-out", module.isLeftOut);
      const outline = { x: -box.width / 2, y: -BOX.height / 2, width: box.width, height: BOX.height, rx: 6 };
      box.group.append(shape("title", {}, module.name), shape("rect", outline), shape("text", {}, boxLabel(module.name)));
      groups.append(box.group);
    }
    byId("boxes").replaceChildren(groups);
    const wiresTo = (targets) => [...boxes.keys()].flatMap((module) => targets(module).map((target) => wire(module, target)));
    const wires = wiresTo(providersOf);
    byId("replacements").setAttribute("d", wiresTo((module) => module.replacements).join(""));
    byId("wires").setAttribute("d", wires.join(""));
    picture.classList.toggle("crowded", wires.length > 300);
    fit();
  }

  // The view

  function move(x, y, scale) {
    Object.assign(view, { x, y, scale });
    byId("scene").setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
    picture.classList.toggle("far", scale < 0.3);
  }

  function centre(x, y, scale) {
    move(picture.clientWidth / 2 - x * scale, picture.clientHeight / 2 - y * scale, scale);
  }

  function fit() {
    const { x, y, width, height } = byId("boxes").getBBox();
    const scale = Math.min(1.25, picture.clientWidth / (width + 80), picture.clientHeight / (height + 80));
    view.least = scale / 2;
    centre(x + width / 2, y + height / 2, scale);
  }

  // The point (x, y) of the picture stays where it is.
  function zoom(factor, x = picture.clientWidth / 2, y = picture.clientHeight / 2) {
    const scale = Math.max(view.least, Math.min(MOST_ZOOM, view.scale * factor));
    const ratio = scale / view.scale;
    move(x - (x - view.x) * ratio, y - (y - view.y) * ratio, scale);
  }

  function reveal({ x, y }) {
    const [left, top] = [view.x + x * view.scale, view.y + y * view.scale];
    const isInSight = left > 0 && left < picture.clientWidth && top > 0 && top < picture.clientHeight;
    if (!isInSight || view.scale < LEGIBLE) centre(x, y, Math.max(view.scale, LEGIBLE));
  }

  // Choosing and finding

  const linkTo = (target, text) => Object.assign(element("a", text), { href: target });

  function listOf(title, listed, className) {
    const list = element("ul", "", "names");
    for (const module of listed) list.appendChild(element("li", "")).append(linkTo(`#${module.key}`, module.name));
    return listed.length > 0 ? [element("h3", `${title} (${listed.length})`, className), list] : [];
  }

  function detailsOf(module) {
    const heading = element("h2", "");
    heading.append(linkTo(module.page, module.name));
    const effects = module.effects.length > 0 ? `Reaches the effects of ${module.effects.join(", ")}.` : "";
    const remarks = [module.doc, effects].filter(Boolean).map((text) => element("p", text, "quiet"));
    const replaced = module.users.filter((user) => user.replacements.includes(module));
    return [
      heading,
      ...remarks,
      ...listOf("Replaced by", module.replacements, "needed"),
      ...listOf("Needs", providersOf(module), "needed"),
      ...listOf("Takes the place of", replaced, "using"),
      ...listOf("Used by", module.users.filter((user) => !replaced.includes(user)), "using"),
    ];
  }

  function found() {
    const query = byId("find").value.trim().toLowerCase();
    const matching = query ? modules.filter((module) => module.name.toLowerCase().includes(query)) : [];
    return matching.sort((a, b) => a.isStandard - b.isStandard || a.name.length - b.name.length);
  }

  function highlight() {
    const [needs, users, matching] = [chosen?.needs ?? [], chosen?.users ?? [], found()];
    const classes = { chosen: [chosen], needed: needs, using: users, found: matching };
    for (const [name, members] of Object.entries(classes)) {
      const marked = new Set(members);
      boxes.forEach((box, module) => box.group.classList.toggle(name, marked.has(module)));
    }
    picture.classList.toggle("has-choice", chosen !== null);
    byId("needed-wires").setAttribute("d", needs.map((needed) => wire(chosen, needed)).join(""));
    byId("using-wires").setAttribute("d", users.map((user) => wire(user, chosen)).join(""));
    const isFinding = byId("find").value.trim() !== "";
    const matches = matching.length > 0 ? listOf("Found", matching, "") : [element("p", "No module has that name.", "quiet")];
    byId("details").replaceChildren(...(isFinding ? matches : chosen ? detailsOf(chosen) : []));
  }

  function followAddress() {
    chosen = modules.find((module) => `#${module.key}` === location.hash) ?? null;
    byId("find").value = "";
    if (boxes.size === 0 || byId("nearby").checked || (chosen && !boxes.has(chosen))) draw();
    highlight();
    if (chosen) reveal(boxes.get(chosen));
  }

  function choose(key) {
    if (location.hash === `#${key}`) followAddress();
    else location.hash = key;
  }

  // Input

  const pointers = new Map();
  let press = null;
  let lastClick = { key: "", time: -Infinity };

  function pointOf(event) {
    const frame = picture.getBoundingClientRect();
    return { x: event.clientX - frame.left, y: event.clientY - frame.top };
  }

  // The first click may have moved the picture, so the second opens what the first was on.
  function click(key, time) {
    if (lastClick.key && time - lastClick.time < 350 && press.isNearLast) {
      location.href = modules.find((module) => module.key === lastClick.key).page;
    } else {
      choose(key);
    }
    lastClick = { key, time, at: press.at };
  }

  const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

  picture.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    const at = pointOf(event);
    pointers.set(event.pointerId, at);
    picture.setPointerCapture(event.pointerId);
    const key = event.target.closest(".box")?.dataset.key ?? "";
    press = pointers.size === 1 ? { at, key, isNearLast: lastClick.at && distance(lastClick.at, at) < 8 } : null;
  });
  picture.addEventListener("pointermove", (event) => {
    const [last, now] = [pointers.get(event.pointerId), pointOf(event)];
    if (!last || (press && distance(press.at, now) < 4)) return;
    press = null;
    pointers.set(event.pointerId, now);
    const other = [...pointers.values()].find((point) => point !== now);
    if (other) zoom(distance(now, other) / (distance(last, other) || 1), other.x, other.y);
    else move(view.x + now.x - last.x, view.y + now.y - last.y, view.scale);
  });
  for (const type of ["pointerup", "pointercancel"]) {
    picture.addEventListener(type, (event) => {
      pointers.delete(event.pointerId);
      if (press && type === "pointerup") click(press.key, event.timeStamp);
      press = null;
    });
  }
  picture.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    const { x, y } = pointOf(event);
    zoom(Math.exp(-pixels / (event.ctrlKey ? 100 : 400)), x, y);
  }, { passive: false });
  picture.addEventListener("keydown", (event) => {
    const pan = (x, y) => () => move(view.x + 80 * x, view.y + 80 * y, view.scale);
    const action = {
      ArrowLeft: pan(1, 0), ArrowRight: pan(-1, 0), ArrowUp: pan(0, 1), ArrowDown: pan(0, -1),
      "+": () => zoom(1.4), "=": () => zoom(1.4), "-": () => zoom(1 / 1.4), 0: fit, Escape: () => choose(""),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });

  byId("zoom-in").addEventListener("click", () => zoom(1.4));
  byId("zoom-out").addEventListener("click", () => zoom(1 / 1.4));
  byId("fit").addEventListener("click", fit);
  for (const option of [byId("standard"), byId("nearby")]) {
    option.addEventListener("change", () => {
      draw();
      highlight();
      if (chosen) reveal(boxes.get(chosen));
    });
  }
  byId("find").addEventListener("input", highlight);
  byId("find").addEventListener("keydown", (event) => {
    if (event.key === "Enter" && found().length > 0) choose(found()[0].key);
  });
  byId("details").addEventListener("click", (event) => {
    if (event.target.getAttribute("href") === location.hash) followAddress();
  });
  window.addEventListener("hashchange", followAddress);
  followAddress();
})();
