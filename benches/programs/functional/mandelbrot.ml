let size = 600
let rec escape cx cy x y steps =
  if steps = 100 || x *. x +. y *. y > 4.0 then steps
  else escape cx cy (x *. x -. y *. y +. cx) (2.0 *. x *. y +. cy) (steps + 1)
let scale n = 3.0 *. float n /. float size
let () =
  let total = ref 0 in
  for y = 0 to size - 1 do
    for x = 0 to size - 1 do total := !total + escape (scale x -. 2.0) (scale y -. 1.5) 0.0 0.0 0 done
  done;
  print_int !total
