let capacity = 20_000
let best = Array.make (capacity + 1) 0
let () =
  for item = 0 to 799 do
    let weight = item * 37 mod 200 + 1 and worth = item * 91 mod 500 + 1 in
    for room = capacity downto weight do
      let with_it = best.(room - weight) + worth in
      if with_it > best.(room) then best.(room) <- with_it
    done
  done;
  print_int best.(capacity)
