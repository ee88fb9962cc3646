let size = 300
let rows = Array.make_matrix size size 0 and seed = ref 7
let () =
  for count = 5_000_000 downto 1 do
    let row = rows.(!seed / size mod size) and x = !seed mod size in
    row.(x) <- row.(x) + count mod 5;
    seed := !seed * 48_271 mod 2_147_483_647
  done;
  print_int (Array.fold_left (Array.fold_left (fun hash n -> (hash * 31 + n) mod 1_000_003)) 0 rows)
