local best = 0
for start = 1, 100000 do
  local n, steps = start, 0
  while n ~= 1 do
    if n % 2 == 0 then n = n // 2 else n = 3 * n + 1 end
    steps = steps + 1
  end
  if steps > best then best = steps end
end
local sum = 0
for i = 1, 20000000 do sum = (sum * 31 + i) % 1000003 end
print(best + sum)
