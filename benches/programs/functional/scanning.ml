let text = String.concat "" (List.init 2000 (fun _ -> "the quick brown fox jumps "))
let () =
  let total = ref 0 in
  for _ = 1 to 80 do
    String.iter (fun c -> if c = 'e' || c = 'o' then incr total) text;
    String.iter (fun c -> total := (!total * 31 + Char.code c) mod 1_000_003) text
  done;
  print_int !total
