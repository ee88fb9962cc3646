type vec = { x : float; y : float; z : float }
type sphere = { center : vec; radius : float; shine : float }
let vec x y z = { x; y; z }
let add a b = vec (a.x +. b.x) (a.y +. b.y) (a.z +. b.z)
let sub a b = vec (a.x -. b.x) (a.y -. b.y) (a.z -. b.z)
let scale k a = vec (k *. a.x) (k *. a.y) (k *. a.z)
let dot a b = a.x *. b.x +. a.y *. b.y +. a.z *. b.z
let unit a = scale (1.0 /. sqrt (dot a a)) a
let scene = [
  { center = vec 0.0 (-101.0) 4.0; radius = 100.0; shine = 0.2 };
  { center = vec 0.0 0.0 4.0; radius = 1.0; shine = 0.6 };
  { center = vec (-1.8) (-0.3) 3.5; radius = 0.7; shine = 0.4 };
  { center = vec 1.7 (-0.4) 3.2; radius = 0.6; shine = 0.3 };
  { center = vec 0.6 1.6 5.0; radius = 0.8; shine = 0.5 } ]
let light = unit (vec (-1.0) 2.0 (-1.5))
let intersect origin dir s =
  let v = sub s.center origin in
  let b = dot v dir in
  let disc = b *. b -. dot v v +. s.radius *. s.radius in
  if disc < 0.0 then None
  else let t = b -. sqrt disc in if t > 0.0001 then Some t else None
let nearest origin dir =
  let closer best s =
    match intersect origin dir s, best with
    | Some t, Some (u, _) when t >= u -> best
    | Some t, _ -> Some (t, s)
    | None, _ -> best
  in
  List.fold_left closer None scene
let rec trace depth origin dir =
  match nearest origin dir with
  | None -> 0.1
  | Some (t, s) ->
    let point = add origin (scale t dir) in
    let normal = unit (sub point s.center) in
    let shadowed = List.exists (fun other -> Option.is_some (intersect point light other)) scene in
    let diffuse = if shadowed then 0.0 else Float.max 0.0 (dot normal light) in
    if depth = 0 then diffuse
    else
      let bounce = sub dir (scale (2.0 *. dot dir normal) normal) in
      (1.0 -. s.shine) *. diffuse +. s.shine *. trace (depth - 1) point bounce
let size = 240
let pixel row column =
  let at i = float i /. float size -. 0.5 in
  int_of_float (floor (255.0 *. trace 3 (vec 0.0 0.0 0.0) (unit (vec (at column) (-.(at row)) 0.8))))
let () =
  let all = List.init size Fun.id and sum = List.fold_left (+) 0 in
  all |> List.map (fun row -> all |> List.map (pixel row) |> sum) |> sum |> Printf.printf "%d\n"
