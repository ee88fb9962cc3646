let round total k =
  let text = List.init 1000 (fun n -> "item" ^ string_of_int (n * k)) |> String.concat "," in
  let loud = String.split_on_char ',' text |> List.filter (String.ends_with ~suffix:"0") |> List.map String.uppercase_ascii in
  total + String.length text + List.fold_left (fun sum word -> sum + String.length ("<" ^ word ^ ">")) 0 loud
let () = print_int (List.fold_left round 0 (List.init 1500 succ))
