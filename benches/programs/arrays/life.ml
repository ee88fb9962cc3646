let size = 64
let offsets = [(-1, -1); (-1, 0); (-1, 1); (0, -1); (0, 1); (1, -1); (1, 0); (1, 1)]
let at r c grid = grid.((r + size) mod size).((c + size) mod size)
let next grid r c =
  let around = List.fold_left (fun n (dr, dc) -> n + at (r + dr) (c + dc) grid) 0 offsets in
  if around = 3 || around = 2 && at r c grid = 1 then 1 else 0
let population grid = Array.fold_left (Array.fold_left (+)) 0 grid
let rec run n grid spare total =
  if n = 0 then total
  else begin
    for r = 0 to size - 1 do
      for c = 0 to size - 1 do spare.(r).(c) <- next grid r c done
    done;
    run (n - 1) spare grid (total + population spare)
  end
let () =
  let grid = Array.init size (fun r -> Array.init size (fun c ->
    if (r * r * 31 + c * c * c * 17 + r * c * 7) mod 101 < 35 then 1 else 0)) in
  Printf.printf "%d\n" (run 180 grid (Array.make_matrix size size 0) 0)
