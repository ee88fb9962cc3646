let seed = ref 42
let text = String.init 1_000_000 (fun _ ->
  let base = "acgt".[!seed / 256 mod 4] in
  seed := !seed * 48_271 mod 2_147_483_647; base)
let counts = Hashtbl.create 16
let () =
  for at = 0 to String.length text - 8 do
    let kmer = String.sub text at 8 in
    Hashtbl.replace counts kmer (1 + Option.value (Hashtbl.find_opt counts kmer) ~default:0)
  done;
  print_int (Hashtbl.fold (fun _ n total -> total + n * n) counts 0)
