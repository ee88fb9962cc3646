type tree = Leaf | Node of tree * tree
let rec make depth = if depth = 0 then Node (Leaf, Leaf) else Node (make (depth - 1), make (depth - 1))
let rec count = function Leaf -> 0 | Node (left, right) -> 1 + count left + count right
let rec churn total times = if times = 0 then total else churn (total + count (make 14)) (times - 1)
let () = let kept = make 18 in let total = churn 0 200 in print_int (total + count kept)
