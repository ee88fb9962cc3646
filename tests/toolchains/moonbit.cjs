// Compiles MoonBit to a module that uses garbage collection: moonbit.cjs COMPILER SOURCE EXPORT OUT
//
// npm has the compiler only as a web worker, so this plays the page that sends it messages.

const fs = require("node:fs");

const [compiler, source, exported, out] = process.argv.slice(2);
let send;
globalThis.addEventListener = (_, listener) => (send = listener);
require(compiler);

function call(name, value) {
  return new Promise((resolve) => {
    globalThis.postMessage = (reply) => resolve(reply.value);
    send({ data: { type: "APPLY", path: [name], argumentList: [{ type: "RAW", value }] } });
  });
}

async function compile() {
  const common = { target: "wasm-gc", pkgSources: ["main:."], noOpt: false };
  const built = await call("buildPackage", {
    ...common,
    pkg: "main",
    mbtFiles: [[source, fs.readFileSync(source, "utf8")]],
    miFiles: [],
    indirectImportMiFiles: [],
    stdMiFiles: [],
    errorFormat: "human",
  });
  if (!built.core) throw new Error(JSON.stringify(built));
  const linked = await call("linkCore", {
    ...common,
    main: "main",
    coreFiles: [built.core],
    exportedFunctions: [exported],
    outputFormat: "wasm",
    sources: {},
  });
  if (!linked.result) throw new Error(JSON.stringify(linked));
  fs.writeFileSync(out, linked.result);
}

compile();
