let seed = ref 1
let items = Array.init 400_000 (fun _ -> let n = !seed in seed := n * 48_271 mod 2_147_483_647; n)
let swap i j = let x = items.(i) in items.(i) <- items.(j); items.(j) <- x
let rec sort low high =
  if low < high then begin
    let pivot = items.(high) and border = ref low in
    for at = low to high - 1 do if items.(at) < pivot then (swap at !border; incr border) done;
    swap !border high;
    sort low (!border - 1);
    sort (!border + 1) high
  end
let () =
  sort 0 (Array.length items - 1);
  print_int (Array.fold_left (fun hash n -> (hash * 31 + n) mod 1_000_003) 0 items)
