let nodes = 20000
let graph = Array.init nodes (fun u -> List.init 5 succ |> List.map (fun k ->
  ((u * (2 * k - 1) + k * k * k) mod nodes, (u * 31 + k * 57) mod 97 + 1)))
type heap = { mutable items : (int * int) array; mutable size : int }
let key h i = fst h.items.(i)
let swap h i j = let x = h.items.(i) in h.items.(i) <- h.items.(j); h.items.(j) <- x
let rec sift_up h i =
  let parent = (i - 1) / 2 in
  if i > 0 && key h i < key h parent then (swap h i parent; sift_up h parent)
let rec sift_down h i =
  let left = 2 * i + 1 in
  let child = if left + 1 < h.size && key h (left + 1) < key h left then left + 1 else left in
  if child < h.size && key h child < key h i then (swap h i child; sift_down h child)
let push h entry =
  if h.size = Array.length h.items then h.items <- Array.append h.items h.items;
  h.items.(h.size) <- entry;
  h.size <- h.size + 1;
  sift_up h (h.size - 1)
let pop h =
  let top = h.items.(0) in
  h.size <- h.size - 1;
  h.items.(0) <- h.items.(h.size);
  sift_down h 0;
  top
let distances source =
  let dist = Array.make nodes 1000000000 and h = { items = Array.make 16 (0, 0); size = 0 } in
  dist.(source) <- 0;
  push h (0, source);
  while h.size > 0 do
    let d, u = pop h in
    if d <= dist.(u) then
      List.iter (fun (v, w) -> if d + w < dist.(v) then (dist.(v) <- d + w; push h (d + w, v))) graph.(u)
  done;
  dist
let () =
  List.init 6 Fun.id |> List.fold_left (fun total s -> Array.fold_left (+) total (distances s)) 0
  |> Printf.printf "%d\n"
