local size, rows, seed, hash = 300, {}, 7, 0
for y = 1, size do
  rows[y] = {}
  for x = 1, size do rows[y][x] = 0 end
end
for count = 5000000, 1, -1 do
  local row, x = rows[seed // size % size + 1], seed % size + 1
  row[x], seed = row[x] + count % 5, seed * 48271 % 2147483647
end
for _, row in ipairs(rows) do for _, n in ipairs(row) do hash = (hash * 31 + n) % 1000003 end end
print(hash)
