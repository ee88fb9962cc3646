let limit = 5_000_000
let flags = Array.make (limit + 1) true and count = ref 0
let () =
  for n = 2 to limit do
    if flags.(n) then begin
      incr count;
      let m = ref (n * n) in
      while !m <= limit do flags.(!m) <- false; m := !m + n done
    end
  done;
  print_int !count
