module Entries = Map.Make (Int)
let next seed = (seed * 1_103_515_245 + 12_345) mod 2_147_483_648
let rec fill entries seed n = if n = 0 then entries else fill (Entries.add (seed mod 100_000) n entries) (next seed) (n - 1)
let rec probe entries total key =
  if key = 300_000 then total
  else probe entries (total + Option.value ~default:0 (Entries.find_opt (key mod 100_000) entries)) (key + 1)
let () = print_int (probe (fill Entries.empty 1 200_000) 0 0)
