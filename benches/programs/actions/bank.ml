type bank = { seed : int ref; current : int ref; savings : int ref; refused : int ref }
let random seed bound =
  seed := !seed * 48271 mod 2147483647;
  !seed mod bound
let withdraw account amount =
  if !account >= amount then (account := !account - amount; true) else false
let serve bank =
  let kind = random bank.seed 3 in
  let amount = random bank.seed 500 in
  match kind with
  | 0 -> bank.current := !(bank.current) + amount
  | 1 -> if not (withdraw bank.current amount) then incr bank.refused
  | _ -> if withdraw bank.current amount then bank.savings := !(bank.savings) + amount
let () =
  let bank = { seed = ref 42; current = ref 1000; savings = ref 0; refused = ref 0 } in
  for _ = 1 to 2400000 do serve bank done;
  Printf.printf "%d\n" (!(bank.current) + !(bank.savings) + !(bank.refused))
