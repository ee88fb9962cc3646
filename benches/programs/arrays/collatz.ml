let known = Hashtbl.create 16 and total = ref 0
let rec steps n =
  match Hashtbl.find_opt known n with
  | Some count -> count
  | None ->
    let count = steps (if n mod 2 = 0 then n / 2 else 3 * n + 1) + 1 in
    Hashtbl.add known n count; count
let () =
  Hashtbl.add known 1 0;
  for n = 1 to 400_000 do total := !total + steps n done;
  print_int (!total + Hashtbl.length known)
