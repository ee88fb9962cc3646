local known, size, total = { [1] = 0 }, 1, 0
local function steps(n)
  local count = known[n]
  if not count then
    count = steps(n % 2 == 0 and n // 2 or 3 * n + 1) + 1
    known[n], size = count, size + 1
  end
  return count
end
for n = 1, 400000 do total = total + steps(n) end
print(total + size)
