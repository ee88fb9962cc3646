type body = { id : int; x : float; y : float; z : float; vx : float; vy : float; vz : float; mass : float }
let dt = 0.01
let planet id (x, y, z) (vx, vy, vz) mass = { id; x; y; z; vx; vy; vz; mass }
let system = [
  planet 0 (0.0, 0.0, 0.0) (0.0, 0.0, 0.0) 39.47;
  planet 1 (4.84, -1.16, -0.10) (0.606, 2.81, -0.02) 0.037;
  planet 2 (8.34, 4.12, -0.4) (-1.01, 1.82, 0.008) 0.011;
  planet 3 (12.89, -15.11, -0.22) (1.08, 0.86, -0.01) 0.0017;
  planet 4 (15.37, -25.91, 0.179) (0.979, 0.594, -0.034) 0.002 ]
let pull a b =
  if a.id = b.id then a
  else
    let dx = b.x -. a.x and dy = b.y -. a.y and dz = b.z -. a.z in
    let d2 = dx *. dx +. dy *. dy +. dz *. dz in
    let k = dt *. b.mass /. (d2 *. sqrt d2) in
    { a with vx = a.vx +. dx *. k; vy = a.vy +. dy *. k; vz = a.vz +. dz *. k }
let move b = { b with x = b.x +. dt *. b.vx; y = b.y +. dt *. b.vy; z = b.z +. dt *. b.vz }
let step bodies = List.map (fun b -> move (List.fold_left pull b bodies)) bodies
let rec simulate n bodies = if n = 0 then bodies else simulate (n - 1) (step bodies)
let kinetic b = 0.5 *. b.mass *. (b.vx *. b.vx +. b.vy *. b.vy +. b.vz *. b.vz)
let () =
  let energy = simulate 40000 system |> List.map kinetic |> List.fold_left (+.) 0.0 in
  Printf.printf "%d\n" (int_of_float (floor (1e9 *. energy)))
