// AssemblyScript: prints the median low and the median high of a week's temperatures.

@external("lows", "add") declare function addLow(sample: i32): void;
@external("lows", "median") declare function medianLow(): i32;
@external("highs", "add") declare function addHigh(sample: i32): void;
@external("highs", "median") declare function medianHigh(): i32;

@external("wasi_snapshot_preview1", "fd_write")
declare function fd_write(file: i32, buffers: usize, count: i32, written: usize): i32;

const STANDARD_OUTPUT = 1;

function print(line: string): void {
  const bytes = String.UTF8.encode(line + "\n");
  // The address and the length of one buffer, then room for the count of bytes written.
  const scratch = memory.data(12, 4);
  store<usize>(scratch, changetype<usize>(bytes));
  store<i32>(scratch + 4, bytes.byteLength);
  fd_write(STANDARD_OUTPUT, scratch, 1, scratch + 8);
}

export function _start(): void {
  const week = [[3, 11], [5, 14], [-1, 8], [2, 9], [7, 16], [6, 17], [4, 12]];
  for (let day = 0; day < week.length; day++) {
    addLow(week[day][0]);
    addHigh(week[day][1]);
  }
  print(`median low: ${medianLow()}`);
  print(`median high: ${medianHigh()}`);
}
