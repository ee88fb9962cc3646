let round total k =
  List.init 20_000 Fun.id
  |> List.map (fun n -> n * k + 1)
  |> List.filter (fun n -> n mod 3 <> 0)
  |> List.map (fun n -> n mod 1000)
  |> List.fold_left ( + ) total
let () = print_int (List.fold_left round 0 (List.init 300 succ))
