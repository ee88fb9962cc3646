// Tries the site of `bindery doc` in headless Chromium, on made-up projects of 1,000 modules.
//
//     npm install --no-save --prefix tests/browser playwright-core
//     node tests/browser/check.mjs target/debug/bindery FOLDER
//
// FOLDER gets the projects, their sites, and screenshots in light and dark. Set CHROMIUM if the
// browser is not `chromium` on the PATH.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const [bindery, folder] = process.argv.slice(2).map((it) => path.resolve(it));
const COUNT = 1000;
const MARKUP = "</script><img src=x onerror=\"document.title='run'\">";

// For each shape, the modules that module n uses.
const SHAPES = {
  web: (n) => [2 * n + 1, 2 * n + 2, n + 1 + ((n * 37) % 400) + n],
  chain: (n) => [n + 1],
  fan: (n) => (n === 0 ? Array.from({ length: COUNT - 1 }, (_, at) => at + 1) : []),
  ring: (n) => [(n + 1) % COUNT],
};

function writeSite(name, usedBy) {
  const root = path.join(folder, name);
  fs.mkdirSync(path.join(root, "src"), { recursive: true });
  fs.writeFileSync(path.join(root, "Linker.toml"), `[project]\nname = "${name}"\n`);
  fs.writeFileSync(path.join(root, "src/main.bind"), "use std/io\nuse m0\nexport main : Io Unit = io.print \"${m0.f0 1}\"");
  for (let n = 0; n < COUNT; n++) {
    const used = [...new Set(usedBy(n))].filter((it) => it < COUNT);
    const calls = used.map((it) => `m${it}.f${it} x`).join(", ");
    const text = `## ${MARKUP}\n\n${used.map((it) => `use m${it}\n`).join("")}## Step ${n}. ${MARKUP}\n`;
    fs.writeFileSync(path.join(root, `src/m${n}.bind`), `${text}export f${n} (x : Int) : Int = let all = [${calls}] in x\n`);
  }
  execFileSync(bindery, ["-C", root, "doc", "-o", "site"]);
  return pathToFileURL(path.join(root, "site")).href;
}

async function checkWiring(page, site, shot) {
  const box = (name) => page.locator(`.box[data-key="${name}"] rect`).boundingBox();
  const middle = ({ x, y, width, height }) => [x + width / 2, y + height / 2];
  const assertNear = (a, b) => assert.ok(Math.abs(a - b) < 3, `${a} is not near ${b}`);
  await page.goto(`${site}/wiring.html`);
  assert.equal(await page.locator(".box").count(), COUNT + 2);
  const overlaps = await page.evaluate(() => {
    const all = [...document.querySelectorAll(".box rect")].map((it) => it.getBoundingClientRect());
    const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    return all.filter((a) => all.some((b) => meet(a, b))).length;
  });
  assert.equal(overlaps, 0);
  await shot("whole");

  const small = await box("m500");
  await page.mouse.move(...middle(small).map(Math.round));
  await page.mouse.wheel(0, -300);
  await page.waitForTimeout(300);
  const large = await box("m500");
  assert.ok(large.width > 1.8 * small.width);
  assertNear(middle(large)[0], middle(small)[0]);

  await page.mouse.move(400, 400);
  await page.mouse.down();
  const start = Date.now();
  await page.mouse.move(420, 390, { steps: 20 });
  const panning = (Date.now() - start) / 20;
  await page.mouse.up();
  assertNear((await box("m500")).x, large.x + 20);
  assert.equal(await page.locator(".chosen").count(), 0);

  await page.click("#fit");
  await page.mouse.click(...middle(await box("m40")));
  await page.waitForSelector('.chosen[data-key="m40"]');
  assert.ok((await box("m40")).height > 20, "a chosen module is legible");
  assert.ok((await page.textContent("#details")).includes(MARKUP));
  await shot("chosen");
  await page.check("#nearby");
  assert.ok((await page.locator(".box").count()) < 20);
  await shot("nearby");
  await page.uncheck("#nearby");

  await page.fill("#find", "m777");
  await page.keyboard.press("Enter");
  await page.waitForSelector('.chosen[data-key="m777"]');
  await page.mouse.dblclick(...middle(await box("m777")));
  await page.waitForURL(/modules\/m777\.html/);
  return panning;
}

async function checkSearch(page, shot) {
  await page.keyboard.press("/");
  await page.keyboard.type("f99");
  assert.match(await page.textContent("#results .current"), /^f99 : Int -> Int/);
  await shot("search");
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  await page.waitForURL(/m990\.html#output:f990/);
  assert.ok((await page.textContent(".item:target")).includes(MARKUP));
  await page.fill("#search", "list.map");
  await page.keyboard.press("Enter");
  await page.waitForURL(/std\.list\.html#output:map$/);
  assert.equal(await page.locator("img").count(), 0);
}

const onPath = process.env.PATH.split(path.delimiter).map((it) => path.join(it, "chromium")).find(fs.existsSync);
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath, args: ["--disable-gpu", "--disable-quic"] });
try {
  for (const [name, usedBy] of Object.entries(SHAPES)) {
    const site = writeSite(name, usedBy);
    for (const colorScheme of name === "web" ? ["light", "dark"] : ["light"]) {
      const page = await browser.newPage({ colorScheme, offline: true, viewport: { width: 1400, height: 850 } });
      const problems = [];
      page.on("pageerror", (error) => problems.push(error.message));
      page.on("requestfailed", (request) => problems.push(request.url()));
      page.on("request", (request) => request.url().startsWith(site) || problems.push(request.url()));
      const shot = (title) => page.screenshot({ path: path.join(folder, `${name}-${colorScheme}-${title}.png`) });
      const panning = await checkWiring(page, site, shot);
      await checkSearch(page, shot);
      assert.deepEqual(problems, []);
      console.log(`${name}, ${colorScheme}: ok; a step of panning took ${panning} ms`);
      await page.close();
    }
  }
} finally {
  await browser.close();
}
