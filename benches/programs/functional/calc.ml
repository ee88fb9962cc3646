type token = Number of int | Symbol of char
let ( let* ) = Result.bind
let is_digit c = c >= '0' && c <= '9'
let rec digits_end text i =
  if i < String.length text && is_digit text.[i] then digits_end text (i + 1) else i
let rec tokenize text i tokens =
  if i = String.length text then Ok (List.rev tokens)
  else match text.[i] with
    | ' ' -> tokenize text (i + 1) tokens
    | c when is_digit c ->
      let j = digits_end text i in
      let* n = Option.to_result ~none:"bad number" (int_of_string_opt (String.sub text i (j - i))) in
      tokenize text j (Number n :: tokens)
    | c when String.contains "+-*/()" c -> tokenize text (i + 1) (Symbol c :: tokens)
    | c -> Error (Printf.sprintf "unexpected %c" c)
let rec factor = function
  | Number n :: rest -> Ok (n, rest)
  | Symbol '(' :: rest ->
    let* n, after = expr rest in
    (match after with Symbol ')' :: more -> Ok (n, more) | _ -> Error "expected )")
  | _ -> Error "expected a number"
and term tokens = let* n, rest = factor tokens in more_factors n rest
and more_factors n = function
  | Symbol '*' :: rest -> let* m, after = factor rest in more_factors (n * m) after
  | Symbol '/' :: rest ->
    let* m, after = factor rest in
    if m = 0 then Error "division by zero" else more_factors (n / m) after
  | tokens -> Ok (n, tokens)
and expr tokens = let* n, rest = term tokens in more_terms n rest
and more_terms n = function
  | Symbol '+' :: rest -> let* m, after = term rest in more_terms (n + m) after
  | Symbol '-' :: rest -> let* m, after = term rest in more_terms (n - m) after
  | tokens -> Ok (n, tokens)
let calculate text =
  let* tokens = tokenize text 0 [] in
  let* n, rest = expr tokens in
  if rest = [] then Ok n else Error "trailing input"
let line i =
  Printf.sprintf "(%d + 17) * (3 + %d * (41 - 8)) / %d - ((250 + %d) * 12 - 99 / 4)"
    i (i mod 100) (i mod 13) (i mod 7)
let () =
  List.init 28000 Fun.id
  |> List.fold_left (fun total i -> total + Result.value ~default:1 (calculate (line i))) 0
  |> Printf.printf "%d\n"
