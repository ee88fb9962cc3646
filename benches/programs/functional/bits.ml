let next x =
  let a = (x lxor (x lsl 13)) land 0xFFFFFFFF in
  let b = a lxor (a lsr 17) in
  (b lxor (b lsl 5)) land 0xFFFFFFFF
let rec walk total x n = if n = 0 then total else walk (total + abs (x mod 100 - 50)) (next x) (n - 1)
let () = print_int (walk 0 1 5_000_000)
