let size = 9
let swap a i j = let x = a.(i) in a.(i) <- a.(j); a.(j) <- x
let rec flip a low high = if low < high then (swap a low high; flip a (low + 1) (high - 1))
let rec flips count a = if a.(0) = 0 then count else (flip a 0 a.(0); flips (count + 1) a)
let items = Array.init size Fun.id and counters = Array.make size 0
let rec permute level total =
  if level = size then total
  else if counters.(level) < level then begin
    swap items (if level mod 2 = 0 then 0 else counters.(level)) level;
    counters.(level) <- counters.(level) + 1;
    permute 1 (total + flips 0 (Array.copy items))
  end else (counters.(level) <- 0; permute (level + 1) total)
let () = print_int (permute 1 0)
