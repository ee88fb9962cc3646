type body = { x : float; y : float; vx : float; vy : float }
let dt = 0.001
let step body =
  let squared = body.x *. body.x +. body.y *. body.y in
  let pull = dt /. (squared *. sqrt squared) in
  let vx = body.vx -. body.x *. pull and vy = body.vy -. body.y *. pull in
  { x = body.x +. vx *. dt; y = body.y +. vy *. dt; vx; vy }
let rec simulate steps body = if steps = 0 then body else simulate (steps - 1) (step body)
let () = print_int (int_of_float (floor ((simulate 4_000_000 { x = 1.0; y = 0.0; vx = 0.0; vy = 1.1 }).x *. 1e6)))
