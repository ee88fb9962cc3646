// By default, AssemblyScript runs top-level code in the start function.

@external("lib", "rate")
declare function rate(): i32;

const kept = rate();

export function get(): i32 {
  return kept;
}
