let bits = 12
let n = 4096
let cosines = Array.init (n / 2) (fun k -> cos (-2.0 *. Float.pi *. float k /. float n))
let sines = Array.init (n / 2) (fun k -> sin (-2.0 *. Float.pi *. float k /. float n))
let rec reverse_bits count i acc = if count = 0 then acc else reverse_bits (count - 1) (i / 2) (acc * 2 + i mod 2)
let order = Array.init n (fun i -> reverse_bits bits i 0)
let fft signal =
  let re = Array.map (fun i -> signal.(i)) order and im = Array.make n 0.0 in
  let half = ref 1 in
  while !half < n do
    let stride = n / (2 * !half) in
    for block = 0 to stride - 1 do
      for k = 0 to !half - 1 do
        let i = block * 2 * !half + k in
        let j = i + !half in
        let wr = cosines.(k * stride) and wi = sines.(k * stride) in
        let tr = wr *. re.(j) -. wi *. im.(j) and ti = wr *. im.(j) +. wi *. re.(j) in
        let ur = re.(i) and ui = im.(i) in
        re.(i) <- ur +. tr; re.(j) <- ur -. tr;
        im.(i) <- ui +. ti; im.(j) <- ui -. ti
      done
    done;
    half := 2 * !half
  done;
  (re, im)
let strength round =
  let re, im = fft (Array.init n (fun i -> float ((i * i + round * i) mod 17) -. 8.0)) in
  let total = ref 0.0 in
  for i = 0 to n - 1 do total := !total +. sqrt (re.(i) *. re.(i) +. im.(i) *. im.(i)) done;
  !total
let () = List.init 200 strength |> List.fold_left (+.) 0.0 |> int_of_float |> Printf.printf "%d\n"
