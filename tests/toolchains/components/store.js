// The world `provider` of kv.wit: a store in memory.

let openBuckets = 0;

class Bucket {
  #entries = new Map();

  constructor(name) {
    openBuckets += 1;
  }

  get(key) {
    if (!this.#entries.has(key)) throw { tag: "not-found", val: key };
    return this.#entries.get(key);
  }

  set(key, value) {
    if (key === "") throw { tag: "empty-key" };
    if (value.length > 16) throw { tag: "too-large", val: value.length };
    const version = (this.#entries.get(key)?.version ?? 0) + 1;
    this.#entries.set(key, { value: value.slice(), version });
    return version;
  }

  [Symbol.dispose ?? Symbol.for("dispose")]() {
    openBuckets -= 1;
  }
}

export const store = { Bucket, openBuckets: () => openBuckets };
