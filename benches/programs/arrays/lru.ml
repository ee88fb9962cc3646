(* An insertion-ordered table: a hash table and a doubly linked ring. *)
type node = { key : int; value : int; mutable prev : node; mutable next : node }
let capacity = 2000
let nodes : (int, node) Hashtbl.t = Hashtbl.create 16
let rec ring = { key = -1; value = 0; prev = ring; next = ring }
let remove node =
  node.prev.next <- node.next;
  node.next.prev <- node.prev;
  Hashtbl.remove nodes node.key
let insert key value =
  let node = { key; value; prev = ring.prev; next = ring } in
  ring.prev.next <- node;
  ring.prev <- node;
  Hashtbl.add nodes key node
let fetch key =
  match Hashtbl.find_opt nodes key with
  | Some node -> remove node; insert key node.value; (node.value, true)
  | None ->
    let value = key * key mod 1009 in
    insert key value;
    if Hashtbl.length nodes > capacity then remove ring.next;
    (value, false)
let () =
  let seed = ref 42 and total = ref 0 in
  for _ = 1 to 900000 do
    seed := !seed * 48271 mod 2147483647;
    let value, hit = fetch (if !seed mod 4 = 0 then !seed / 4 mod 50000 else !seed / 4 mod 1500) in
    total := !total + (if hit then value else 1)
  done;
  Printf.printf "%d\n" !total
