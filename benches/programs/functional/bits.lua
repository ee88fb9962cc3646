local abs = math.abs
local function step(x)
  x = (x ~ (x << 13)) & 0xFFFFFFFF
  x = x ~ (x >> 17)
  return (x ~ (x << 5)) & 0xFFFFFFFF
end
local total, x = 0, 1
for _ = 1, 5000000 do total, x = total + abs(x % 100 - 50), step(x) end
print(total)
