let rec collatz steps n = if n = 1 then steps else collatz (steps + 1) (if n mod 2 = 0 then n / 2 else 3 * n + 1)
let () =
  let best = ref 0 and sum = ref 0 in
  for n = 1 to 100_000 do best := max !best (collatz 0 n) done;
  for i = 1 to 20_000_000 do sum := (!sum * 31 + i) mod 1_000_003 done;
  print_int (!best + !sum)
