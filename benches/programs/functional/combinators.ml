type item = Atom of int | Group of item list
let pure x = fun _ i -> Some (x, i)
let satisfy ok = fun text i ->
  if i < String.length text && ok text.[i] then Some (text.[i], i + 1) else None
let bind p f = fun text i -> match p text i with Some (x, j) -> f x text j | None -> None
let either p q = fun text i -> match p text i with None -> q text i | found -> found
let map f p = bind p (fun x -> pure (f x))
let char c = satisfy (fun d -> d = c)
let rec many1 p = bind p (fun x -> map (fun xs -> x :: xs) (many p))
and many p = either (many1 p) (pure [])
let sep_by sep p = bind p (fun x -> map (fun xs -> x :: xs) (many (bind sep (fun _ -> p))))
let digit = map (fun c -> Char.code c - 48) (satisfy (fun c -> c >= '0' && c <= '9'))
let number = map (fun ds -> Atom (List.fold_left (fun n d -> n * 10 + d) 0 ds)) (many1 digit)
let rec group text i =
  bind (char '[') (fun _ -> bind (sep_by (char ',') item) (fun xs -> map (fun _ -> Group xs) (char ']'))) text i
and item text i = either number group text i
let sum = List.fold_left (+) 0
let rec weigh depth = function
  | Atom n -> depth * n
  | Group items -> items |> List.map (weigh (depth + 1)) |> sum
let rec document depth k =
  if depth = 0 then string_of_int k
  else Printf.sprintf "[%s,%d,%s]" (document (depth - 1) (k + 1)) (k * 37) (document (depth - 1) (k * 2))
let score k = match item (document 5 k) 0 with Some (it, _) -> weigh 0 it | None -> 0
let () = List.init 550 Fun.id |> List.map score |> sum |> Printf.printf "%d\n"
