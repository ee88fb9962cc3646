let size = 11
let columns = Array.make size false
let rising = Array.make (2 * size) false and falling = Array.make (2 * size) false
let rec solutions row =
  if row = size then 1 else begin
    let count = ref 0 in
    for column = 0 to size - 1 do
      let up = row + column and down = row - column + size in
      if not (columns.(column) || rising.(up) || falling.(down)) then begin
        columns.(column) <- true; rising.(up) <- true; falling.(down) <- true;
        count := !count + solutions (row + 1);
        columns.(column) <- false; rising.(up) <- false; falling.(down) <- false
      end
    done;
    !count
  end
let () = print_int (solutions 0)
