let size = 2500
let first = Array.init size (fun i -> i * i mod 7)
let second = Array.init size (fun i -> i * i * i mod 11 mod 7)
let next_row above letter =
  let row = Array.make (size + 1) (above.(0) + 1) in
  for j = 0 to size - 1 do
    let cost = if second.(j) = letter then 0 else 1 in
    row.(j + 1) <- Int.min (above.(j) + cost) (Int.min row.(j) above.(j + 1) + 1)
  done;
  row
let () = print_int (Array.fold_left next_row (Array.init (size + 1) Fun.id) first).(size)
