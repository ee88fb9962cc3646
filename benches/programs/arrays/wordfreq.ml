let syllables = [| "ka"; "Lo"; "mi"; "ne"; "Ru"; "sha"; "to"; "vin"; "el"; "or"; "Ba"; "qui" |]
let rec word n = if n < 12 then syllables.(n) else syllables.(n mod 12) ^ word (n / 12)
let line i =
  List.init 12 (fun j -> let r = (i * 12 + j) * 48271 mod 1000003 in word (r mod (1 + r / 50)))
  |> String.concat " "
let count_line counts text =
  text |> String.lowercase_ascii |> String.split_on_char ' '
  |> List.iter (fun w -> Hashtbl.replace counts w (Option.value ~default:0 (Hashtbl.find_opt counts w) + 1))
let () =
  let counts = Hashtbl.create 16 in
  for i = 0 to 47999 do count_line counts (line i) done;
  Hashtbl.fold (fun w n all -> (w, n) :: all) counts []
  |> List.sort (fun (v, m) (w, n) -> compare (-m, v) (-n, w))
  |> List.filteri (fun i _ -> i < 100)
  |> List.fold_left (fun h (w, n) -> (h * 31 + n * String.length w) mod 1000000007) (Hashtbl.length counts)
  |> Printf.printf "%d\n"
