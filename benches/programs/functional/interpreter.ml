type expr =
  | Num of int | Var of string | Add of expr * expr | Sub of expr * expr | Less of expr * expr
  | If of expr * expr * expr | Let of string * expr * expr | Call of expr
let rec lookup name = function
  | (other, value) :: outer -> if String.equal other name then value else lookup name outer
  | [] -> failwith name
let fib =
  If (Less (Var "n", Num 2), Var "n",
      Let ("a", Call (Sub (Var "n", Num 1)), Add (Var "a", Call (Sub (Var "n", Num 2)))))
let rec eval scope = function
  | Num n -> n
  | Var name -> lookup name scope
  | Add (a, b) -> eval scope a + eval scope b
  | Sub (a, b) -> eval scope a - eval scope b
  | Less (a, b) -> if eval scope a < eval scope b then 1 else 0
  | If (test, yes, no) -> if eval scope test <> 0 then eval scope yes else eval scope no
  | Let (name, value, body) -> eval ((name, eval scope value) :: scope) body
  | Call argument -> eval [ ("n", eval scope argument) ] fib
let () = print_int (eval [] (Call (Num 29)))
