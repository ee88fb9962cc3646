// The search box of every page. It reads MODULES, from data.js.
// Users' text reaches the page only as `textContent`, so it is never taken for markup.
"use strict";

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

(() => {
  const MOST_RESULTS = 50;
  const top = document.documentElement.dataset.top;
  const box = document.getElementById("search");
  const results = document.getElementById("results");
  const fold = (text) => text.normalize("NFC").toLowerCase();
  let items = null;

  // Every module, output and declared input.
  function allItems() {
    return MODULES.flatMap((module) => {
      const item = (name, path, target, declaration, doc) => ({
        module, target, declaration, doc,
        name: fold(name), path: fold(path), text: fold(`${path} ${declaration} ${doc}`),
      });
      const entries = module.entries.map((it) =>
        item(it.name, `${module.name}.${it.name}`, `${module.page}#${it.anchor}`, it.declaration, it.doc));
      const name = module.name.split("/").pop();
      return [item(name, module.name, module.page, `module ${module.name}`, module.doc), ...entries];
    });
  }

  // Lower is better.
  function rank(item, query) {
    if (item.name === query || item.path === query || item.path.endsWith(`/${query}`)) return 0;
    if (item.name.startsWith(query)) return 1;
    if (item.name.includes(query)) return 2;
    return item.path.includes(query) ? 3 : 4;
  }

  function search(query) {
    items ??= allItems();
    const words = query.split(/\s+/);
    const found = items.filter((item) => words.every((word) => item.text.includes(word)));
    return found.sort((a, b) => rank(a, query) - rank(b, query) || a.module.isStandard - b.module.isStandard);
  }

  function row({ module, target, declaration, doc }) {
    const link = Object.assign(document.createElement("a"), { href: top + target });
    link.append(element("code", declaration), element("span", doc ? `${module.name} · ${doc}` : module.name, "quiet"));
    return link;
  }

  function show() {
    const query = fold(box.value.trim());
    results.hidden = query === "";
    if (results.hidden) return;
    const found = search(query);
    results.replaceChildren(...found.slice(0, MOST_RESULTS).map(row));
    results.firstChild?.classList.add("current");
    if (found.length === 0) results.append(element("p", "Nothing matches.", "quiet"));
    if (found.length > MOST_RESULTS) results.append(element("p", `${found.length - MOST_RESULTS} more match.`, "quiet"));
  }

  box.addEventListener("input", show);
  box.addEventListener("focus", show);
  box.addEventListener("keydown", (event) => {
    const current = results.hidden ? null : results.querySelector(".current");
    const next = { ArrowDown: current?.nextSibling, ArrowUp: current?.previousSibling }[event.key];
    if (next?.tagName === "A") {
      event.preventDefault();
      current.classList.remove("current");
      next.classList.add("current");
      next.scrollIntoView({ block: "nearest" });
    }
    if (event.key === "Enter") current?.click();
    if (event.key === "Escape") results.hidden = true;
  });
  document.addEventListener("click", (event) => {
    if (event.target !== box) results.hidden = true;
  });
  document.addEventListener("keydown", (event) => {
    if (event.key === "/" && event.target.type !== "search") {
      event.preventDefault();
      box.focus();
    }
  });
})();
