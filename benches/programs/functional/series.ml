let () =
  let sum = ref 0.0 and sign = ref 1.0 and k = ref 1.0 and harmonic = ref 0.0 in
  for _ = 1 to 20_000_000 do sum := !sum +. !sign /. !k; sign := -. !sign; k := !k +. 2.0 done;
  for i = 1 to 20_000_000 do harmonic := !harmonic +. 1.0 /. float i done;
  print_int (int_of_float ((4.0 *. !sum +. !harmonic) *. 1e6))
