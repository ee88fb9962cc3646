let size = 280
let matrix f = Array.init size (fun i -> Array.init size (f i))
let a = matrix (fun i j -> float (i + j) /. 4.) and b = matrix (fun i j -> float (i * j mod 7))
let c = matrix (fun i j ->
  let row = a.(i) and total = ref 0. in
  for k = 0 to size - 1 do total := !total +. row.(k) *. b.(k).(j) done;
  !total)
let () = print_int (truncate (Float.round (Array.fold_left (Array.fold_left (+.)) 0. c)))
